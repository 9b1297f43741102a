# Orders for a given day, from a till's export. The sales are generated, with weekdays, a trend and sell-outs.
version: 1
products: cafe-prices.csv
history:
  file: cafe-sales.csv
  where: {Store: Harbour}        # for a plan for each shop, write by: Store instead
  columns: {stocked: Delivered}  # a day that sold out counts as "at least this much"
forecast: {}                     # plan the day after the last, or the one that --for names
risk:
  target_share: 65%              # the target is 65% of what the day can be expected to earn,
  probability: 5%                # and at most 1 day in 20 may miss it
currency: EUR
