"""A file for each method, and the way through a Pyomo model that several of them share."""
