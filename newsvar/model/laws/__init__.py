"""Demand laws of single products, and the copulas that join them."""
