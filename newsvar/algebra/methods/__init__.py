"""A file for each method with a Pyomo model, and the choice among all methods."""
