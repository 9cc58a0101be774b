"""Price series: reading them, dating them and screening them."""
