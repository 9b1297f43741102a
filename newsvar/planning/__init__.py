"""Run a method, check its plan, and make the result."""
