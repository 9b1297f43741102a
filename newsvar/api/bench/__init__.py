"""A study of formulations and solvers: running it, its record, and its instances as files."""
