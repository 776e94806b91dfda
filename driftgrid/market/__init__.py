"""Curves, tenors and option formulas."""
