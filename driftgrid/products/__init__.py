"""Deals, as immutable values that hold no market data."""
