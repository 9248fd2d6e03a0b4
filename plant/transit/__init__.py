"""Buses: their stores of energy, where they fill, and which trips they take."""
