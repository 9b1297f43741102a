"""Demand: marginal laws, dependence between products, and sales history."""
