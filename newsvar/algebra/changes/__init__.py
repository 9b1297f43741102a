"""What a user has changed in a model: read, classified once, and honoured or refused by name."""
