"""The canonical form of a comb, as functions."""

from tnprep.networks.tree.comb import Comb

canonical = Comb.canonical
normalised = Comb.normalised
