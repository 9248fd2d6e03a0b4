"""The physical world: devices, buses and disruptions, played by SimPy minute by minute."""
