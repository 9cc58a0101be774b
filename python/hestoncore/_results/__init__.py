"""Results as plain data, and the figures that follow from them."""
