"""Many assets together: their copula, their scenarios, and positions in them."""
