"""Clearing rules and routing, as pure functions, and the table of markets by name."""

from controllers.markets.book import Book, Clearing, Mechanism
from controllers.markets.threshold import clear_threshold

MARKETS: dict[str, Mechanism | None] = {
    "none": None,
    "threshold": clear_threshold,
}

__all__ = ["MARKETS", "Book", "Clearing"]
