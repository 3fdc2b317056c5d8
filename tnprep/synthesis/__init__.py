"""Sequential synthesis: each tensor of a tree network becomes a block of gates."""
