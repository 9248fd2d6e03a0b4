"""Decisions: an observation goes in, bids and setpoints come out. Nothing here knows SimPy."""

from pkgutil import extend_path

# Python prefers this package to a user's `controllers/` that has no __init__.py. Reach that too.
__path__ = extend_path(__path__, __name__)
