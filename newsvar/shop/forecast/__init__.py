"""Sales and a date in, scenarios out. Whatever is computed for a period uses earlier periods only."""
