"""The solvers of solvers.yaml: finding them, and running each in a process that can be stopped."""
