"""Stock that carries over: the books, the paths of demand, and the one period's problem that they come to."""
