"""The method for a problem with terms of purchase."""
