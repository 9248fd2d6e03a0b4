"""A utility's rate at work: when its parts apply, and the bill that it gives."""
