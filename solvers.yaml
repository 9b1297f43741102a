# The solvers that newsvar hands Pyomo models to. With no --solver, it tries them from the top down,
# among those that take the model's class. To change this list, copy the file and pass the copy as
# --solvers-file or NEWSVAR_SOLVERS. docs/solvers.md explains each key.
solvers:
  highs:
    classes: [LP, MILP]
    global: true
    install: pip install highspy
    routes:
      - kind: highspy
        options: {mip_rel_gap: 1.0e-7, mip_abs_gap: 0.0, mip_feasibility_tolerance: 1.0e-8}

  ipopt:
    classes: [LP, NLP]
    global: false
    install: idaes get-extensions, or pip install casadi
    routes:
      - kind: executable
        name: ipopt
        time_limit_option: max_cpu_time
        options: {tol: 1.0e-9, bound_relax_factor: 0}
      - kind: casadi
        name: ipopt
        time_limit_option: max_wall_time
        options: {tol: 1.0e-9, bound_relax_factor: 0.0}

  couenne:
    classes: [LP, MILP, NLP, MINLP]
    global: true
    install: idaes get-extensions, or put a couenne executable on PATH
    routes:
      - kind: executable
        name: couenne
        options_file: couenne.opt  # it ignores a time limit on its command line
        time_limit_option: time_limit

  scip:
    classes: [LP, MILP, NLP, MINLP]
    global: true
    install: pip install pyscipopt
    routes:
      - kind: pyscipopt
        options: {limits/gap: 2.0e-5, numerics/feastol: 1.0e-8}

  bonmin:
    classes: [LP, MILP, NLP, MINLP]
    global: false
    install: idaes get-extensions, or pip install casadi
    routes:
      - kind: executable
        name: bonmin
        time_limit_option: bonmin.time_limit
        options: {tol: 1.0e-9, bound_relax_factor: 0, bonmin.cutoff_decr: 1.0e-8}
      - kind: casadi
        name: bonmin
        time_limit_option: time_limit
        options: {tol: 1.0e-9, bound_relax_factor: 0.0, cutoff_decr: 1.0e-8}
