"""One way of a model through the solvers, in which nothing that they say is believed until it is checked."""
