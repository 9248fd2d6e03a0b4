"""The physical world: devices, buses and disruptions, played by SimPy minute by minute."""

from pkgutil import extend_path

# Python prefers this package to a user's `plant/` that has no __init__.py. Reach that too.
__path__ = extend_path(__path__, __name__)
