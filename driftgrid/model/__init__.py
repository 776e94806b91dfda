"""Volatility structures and the LIBOR market model."""
