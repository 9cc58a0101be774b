"""How a book's assets move together."""
