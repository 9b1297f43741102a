"""The objectives that a model may ask for in place of expected profit, a file each, and the search that they share."""
