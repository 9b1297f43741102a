# A season's order from two suppliers, under their terms. The figures are made up.
products: terms-prices.csv
suppliers:
  mill: {order_cost: 120, free_from: 9000}
  tannery: {order_cost: 40, min_value: 2500}
risk: {target: 7750, probability: 5%}
currency: EUR
