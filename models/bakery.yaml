# Tomorrow's bake, planned from a price list and a sales history. Both are generated, not real.
products: bakery-prices.csv

history:
  file: bakery-sales.csv    # a row a day and a column a product; date, product, quantity also works
  skip_zero_rows: true      # the days on which the shop was closed
  # weekdays: [fri, sat]    # plan for these days only

# At most one day in twenty may earn less than 190.
risk:
  target: 190
  probability: 5%
  # confidence: 90%         # tighten the limit so that it holds on new days too
