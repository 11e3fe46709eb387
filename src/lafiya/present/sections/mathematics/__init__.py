"""What is derived from a model: thresholds, equilibria, theorems and sensitivity."""
