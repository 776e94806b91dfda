"""Shared kernels and argument checks."""
