"""Decisions: an observation goes in, bids and setpoints come out. Nothing here knows SimPy."""
