"""A run's folder: its format, its events, and how it is written."""
