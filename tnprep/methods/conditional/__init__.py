"""The method `conditional`: one variable at a time, given the earlier ones."""
