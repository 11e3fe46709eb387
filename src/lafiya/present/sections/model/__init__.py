"""A model as it was written: its equations, its checks and one run."""
