"""The sparse route, under the name by which the driver knows it."""

from tnprep.synthesis.sparse import few_values as few_values
