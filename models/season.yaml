# A season's buy with ordering rules: packs, minimums, stock on hand, a budget and a stockroom.
# The numbers are invented. The table has the same keys as a product in this file would, flat.
products: season-products.csv

budget: 26000                 # on the sum of cost * order
capacities: {stockroom: 900} # the column uses.stockroom says what one unit takes

# With `measure: cvar`, the mean of the worst 5% of seasons would have to reach the target.
risk: {target: 27000, probability: 5%}
