"""Pyomo builders, one a file, sharing the ordering rules."""
