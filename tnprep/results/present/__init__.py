"""A result's page and its pictures."""
