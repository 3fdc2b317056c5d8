"""Circuit cross interpolation (Ballarín, García-Ripoll, Hayes and Lubasch, 2025)."""
