"""Reads an operator's records of what its trips really did."""
