"""Estimating a model's parameters from its data."""
