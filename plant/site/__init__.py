"""One microgrid: its balance and the order of giving way, its meter and its bill."""
