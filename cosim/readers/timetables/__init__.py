"""GTFS feeds and tables of trips in; a roster of duties out."""
