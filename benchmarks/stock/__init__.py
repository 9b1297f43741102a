"""Stock that carries over, against exact optima, a contest, and real shops."""
