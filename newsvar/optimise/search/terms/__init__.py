"""Plans under terms of purchase."""
