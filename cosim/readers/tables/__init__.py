"""Reads a column of values over time from a table that a user brings."""

from cosim.readers.tables.column import read_column
from cosim.readers.tables.model import Column, Options

__all__ = ["Column", "Options", "read_column"]
