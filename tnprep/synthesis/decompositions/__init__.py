"""The closed-form decompositions, written as parts of an ansatz."""
