"""The keys of `forecast`, and the tables that they name."""
