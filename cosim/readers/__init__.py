"""Outside formats in, plain values out. Readers know nothing of scenarios."""
