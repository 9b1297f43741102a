"""Finding a plan for one period's problem, proving it, and checking it."""
