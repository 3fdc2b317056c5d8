"""A target's network, built when it is first needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tnprep.networks.network import Network, OutOfReachError


class LazyNetwork:
    """`build(give_up)` makes the network. With `give_up`, it refuses early if bonds grow large."""

    def __init__(self, build: Callable[[bool], Network], built: Network | None = None) -> None:
        self._build = build
        self.built = built
        self._gave_up = False

    @staticmethod
    def of(network: Network | LazyNetwork) -> LazyNetwork:
        if isinstance(network, LazyNetwork):
            return network
        return LazyNetwork(partial(_given, network), network)

    def whole(self) -> Network:
        """The best network at any bond. Raises InputError if none holds the target."""
        self.built = self.built or self._build(False)
        return self.built

    def within_reach(self) -> Network | None:
        """The network, unless it proves too large to be of use."""
        if self.built is None and not self._gave_up:
            try:
                self.built = self._build(True)
            except OutOfReachError:
                self._gave_up = True
        return self.built


def _given(network: Network, give_up: bool) -> Network:
    return network
