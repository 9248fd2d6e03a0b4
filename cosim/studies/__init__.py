"""Studies: many runs of one scenario, spread over processes or a cluster."""
