"""The frozen problem, its limits as numbers, and its risk constraint."""
