"""Studies made of many solves: frontier, backtest, fit and the solver benchmark."""
