"""A martingale for any model, from a value function that is fitted by regression. See docs/dynamics.md."""
