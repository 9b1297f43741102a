"""A problem solved for many values of its numbers."""
