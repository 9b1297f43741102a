"""The methods that need no solver, a file each."""
