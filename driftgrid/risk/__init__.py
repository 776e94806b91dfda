"""Greeks, scenarios and books."""
