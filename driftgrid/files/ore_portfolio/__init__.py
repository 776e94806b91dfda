"""Portfolios of the Open Source Risk Engine (ORE), in its XML."""
