"""The products: prices, costs and the orders that are allowed."""
