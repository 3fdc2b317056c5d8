"""Interpolative state preparation (Ballarín, García-Ripoll, Hayes and Lubasch, 2025)."""
