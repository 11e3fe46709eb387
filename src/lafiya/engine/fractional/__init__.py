"""Generates the run of a model with Caputo's derivative."""
