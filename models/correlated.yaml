# Four products that sell well on the same sunny weekends. The numbers are invented.
products:
  - {name: ice cream, price: 4, cost: 1.5, demand: {distribution: gamma, mean: 120, std: 45}}
  - {name: lemonade, price: 3, cost: 1, demand: {distribution: lognormal, mean: 80, std: 35}}
  - {name: salads, price: 8, cost: 4.5, demand: {distribution: normal, mean: 60, std: 14}}
  - {name: picnic boxes, price: 22, cost: 12, salvage: 3, demand: {distribution: poisson, mean: 15}}

# One number for every pair; a matrix or a table's path also works.
dependence: {copula: gaussian, correlation: 0.5}

risk: {target: 300, probability: 5%}
