"""From bytes, or a DataFrame, to cells. Knows nothing of what the cells mean."""
