"""Fitting a separable model to market quotes."""
