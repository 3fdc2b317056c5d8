"""From counts to moments, densities and error bars."""
