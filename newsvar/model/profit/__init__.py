"""What a plan earns and risks. Knows nothing of Pyomo or of any solver."""
