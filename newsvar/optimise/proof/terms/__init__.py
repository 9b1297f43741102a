"""Bounds that hold under terms of purchase, where cost is not linear."""
