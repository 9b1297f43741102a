"""The top-level keys that stand in for every product's law of demand, a file each."""
