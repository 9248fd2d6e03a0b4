"""TOML, series and timetables in; checked plain values out."""
