"""The tree tensor network, under the name by which the driver knows it."""

from tnprep.networks.tree import tree
from tnprep.networks.tree.comb import Comb


class Tree(tree.Tree):
    @staticmethod
    def from_comb(comb: Comb) -> "Tree":
        return Tree(comb.tree.tensors, comb.tree.children, comb.qubit_count)
