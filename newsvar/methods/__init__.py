"""Choose a route, run it, check the plan."""
