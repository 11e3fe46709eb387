"""Runs of a model with Ito noise."""
