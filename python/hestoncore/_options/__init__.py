"""Options: their prices, their chains, and calibration to them."""
