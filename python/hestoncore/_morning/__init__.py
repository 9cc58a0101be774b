"""The morning run: a book's state from day to day, and its report."""
