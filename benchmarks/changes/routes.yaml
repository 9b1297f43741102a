# Pyomo's own interfaces, for the campaign of changed models.
solvers:
  pyomo-highs:
    classes: [LP, MILP]
    global: true
    routes: [{kind: pyomo, name: highs, time_limit_option: time_limit, options: {mip_rel_gap: 1.0e-7, mip_abs_gap: 0.0}}]
  pyomo-scip:
    classes: [LP, MILP, NLP, MINLP]
    global: true
    routes: [{kind: pyomo, name: scip_direct, time_limit_option: limits/time}]
