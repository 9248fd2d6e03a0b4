"""The Pyomo models' path to a solver."""
