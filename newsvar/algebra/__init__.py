"""The paper in Pyomo: formulations, users' changes to them, the solvers, and their benchmark."""
