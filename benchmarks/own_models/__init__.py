"""Models that a researcher builds on newsvar: published answers, and the time that they take."""
