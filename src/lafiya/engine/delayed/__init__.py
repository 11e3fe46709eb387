"""Generates the run of a model with constant delays."""
