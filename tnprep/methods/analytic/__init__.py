"""What the loaders that start from a series share."""
