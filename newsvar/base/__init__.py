"""Errors, checked fields, wording, clocks and numerics. Knows nothing of newsvendors."""
