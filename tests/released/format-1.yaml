# Every key of format 1 that goes with demand laws. The numbers are invented.
version: 1
products:
  - name: 007
    price: 9
    cost: 4
    salvage: -0.5
    demand: {distribution: negative_binomial, mean: 12, std: 5}
    shortage_penalty: 1
    on_hand: 2
    min_order: 2
    max_order: 30
    moq: 4
    pack_size: 2
    uses: {shelf: 2}
  - {name: "=b", price: 5, cost: 2, demand: {distribution: discrete, values: [2, 9, 20], probabilities: [0.2, 0.5, 0.3]}}
risk: {target: -5, probability: 10%, measure: cvar}
budget: 100
capacities: {shelf: 40}
dependence: {copula: fgm, alpha: 0.5}
