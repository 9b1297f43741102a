# Solvers that newsvar does not ask for. Pass this file as --solvers-file, or copy entries into your own.
solvers:
  mindtpy:
    classes: [MINLP]
    global: false
    install: it is part of Pyomo, and needs an ipopt program
    routes:
      - {kind: pyomo, name: mindtpy, options: {mip_solver: appsi_highs, nlp_solver: ipopt}}

  gdpopt:
    classes: [MINLP]
    global: false
    install: it is part of Pyomo, and needs an ipopt program
    routes:
      - {kind: pyomo, name: gdpopt.loa, options: {mip_solver: appsi_highs, nlp_solver: ipopt}}

  shot:
    classes: [MINLP]
    global: false  # as its makers say, for a model that is not convex
    install: pip install --pre SHOTpy
    routes:
      - {kind: shotpy, options: {Termination.ObjectiveGap.Relative: 2e-5, Termination.ObjectiveGap.Absolute: 0}}

  maingo:
    classes: [NLP, MINLP]
    global: true
    install: pip install maingopy
    routes:
      - kind: pyomo
        name: appsi_maingo
        package: maingopy
        time_limit_option: maxwTime
        options: {epsilonR: 2e-5, epsilonA: 1e-9, deltaIneq: 1e-8, deltaEq: 1e-8}

  discopt:
    classes: [NLP, MINLP]
    global: true
    install: pip install discopt
    routes:
      - {kind: pyomo, name: discopt, package: discopt, time_limit_option: time_limit, options: {gap_tolerance: 2e-5}}
