"""The public functions and `Problem`: where files, the shop and the methods meet."""
