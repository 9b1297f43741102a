# The classical newsvendor with a risk limit, solved in closed form.
products:
  - name: papers
    price: 1
    cost: 0.3
    salvage: 0.12
    demand: {distribution: normal, mean: 50, std: 8}

# At most one day in twenty may earn less than 24.
risk: {target: 24, probability: 5%}
