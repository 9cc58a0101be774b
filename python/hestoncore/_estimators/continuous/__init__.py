"""Square-root variance factors in continuous time."""
