"""Demand for all products together: one interface, and a file for each kind."""
