"""Everything with a date. It hands the optimiser one period's problem, and adds to its answer."""
