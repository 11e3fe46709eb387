"""A model with its data, scenarios, prices and fit, as one file."""
