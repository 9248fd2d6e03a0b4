"""A controller in any language: a program that speaks JSON lines."""
