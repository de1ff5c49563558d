"""A synthetic patient and a fake front end."""
