"""Optimisers that work on the true profit distribution, and the bounds that prove their plans."""
