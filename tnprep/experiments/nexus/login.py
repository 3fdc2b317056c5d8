"""Lets `qnx login` take effect in a running process, where qnexus would keep its old tokens."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

_Answer = TypeVar("_Answer")

# By token folder, a hash of the login that was there at the last request.
_seen: dict[str, int | None] = {}


def as_last_logged_in(request: Callable[[], _Answer]) -> _Answer:
    """Makes a request, under the stored login if that is new or the client's own has expired.

    A login that was made in memory is kept for as long as it works and the stored one is the same.
    """
    from qnexus.config import CONFIG
    from qnexus.exceptions import AuthenticationError

    stored, folder = _stored_login(), str(CONFIG.token_path)
    if _seen.setdefault(folder, stored) != stored and stored is not None:
        _reload()
    _seen[folder] = stored
    try:
        return request()
    except AuthenticationError:
        if stored is None:
            raise
    _reload()
    return request()  # the first was turned away at the door, so nothing is done twice


def _stored_login() -> int | None:
    from qnexus.client.utils import read_token
    from qnexus.config import CONFIG

    try:
        return hash(read_token("refresh_token")) if CONFIG.store_tokens else None
    except (OSError, ValueError):  # there is none, or it is being written
        return None


def _reload() -> None:
    from qnexus.client import AuthHandler, get_nexus_client

    client = get_nexus_client()
    client.cookies.clear()  # or a cookie that the server set would still be sent
    client.auth = AuthHandler()
