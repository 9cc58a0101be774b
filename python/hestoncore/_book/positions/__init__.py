"""Tables of positions, and the money in them."""
