"""Reading prices from files as they come."""
