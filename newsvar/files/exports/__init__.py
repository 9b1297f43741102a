"""From the cells of a sales export to `Sales`."""
