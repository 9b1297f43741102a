# Two products with exponential demand: the case of Fig. 3 in Ozler, Tan and Karaesmen (2009).
products:
  - name: coats
    price: 2          # what one unit sells for
    cost: 0.5         # what it costs to order
    salvage: 0.4      # what an unsold one brings back
    demand: {distribution: exponential, mean: 10}
  - name: hats
    price: 1
    cost: 0.5
    salvage: 0.4
    demand: {distribution: exponential, mean: 10}

# The chance of earning less than `target` may be at most `probability`.
risk:
  target: 0
  probability: 1%

# Demands are independent unless you say otherwise:
# dependence: {copula: fgm, alpha: -1}
