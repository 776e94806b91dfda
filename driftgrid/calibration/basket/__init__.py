"""The calibration basket: a deal's co-terminal swaptions, and the volatility that meets them."""
