"""What a plan earns and risks in one period. Knows nothing of dates, files or currencies."""
