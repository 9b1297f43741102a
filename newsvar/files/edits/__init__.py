"""Changes to files that people keep: only what was edited changes, and it is read back before it is kept."""
