"""The record of deliveries and the counts: read as sales are, and added to in place."""
