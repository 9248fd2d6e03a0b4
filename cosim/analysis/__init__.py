"""Tools that read a run's folder, and never the simulator."""
