"""A martingale that is read from the grid's values. See docs/dynamics.md."""
