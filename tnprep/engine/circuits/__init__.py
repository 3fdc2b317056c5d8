"""The parametrised circuit."""
