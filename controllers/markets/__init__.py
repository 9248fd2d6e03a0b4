"""Clearing rules and routing, as pure functions, and the table of markets by name."""

from controllers.markets.book import Book, Clearing, Mechanism
from controllers.markets.multiunit import clear_multiunit
from controllers.markets.threshold import clear_threshold
from controllers.markets.uniform import clear_uniform

MARKETS: dict[str, Mechanism | None] = {
    "none": None,
    "threshold": clear_threshold,
    "multiunit": clear_multiunit,
    "uniform": clear_uniform,
}

__all__ = ["MARKETS", "Book", "Clearing"]
