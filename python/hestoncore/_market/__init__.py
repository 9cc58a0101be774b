"""Series and panels of prices, their calendars, and what is known in advance."""
