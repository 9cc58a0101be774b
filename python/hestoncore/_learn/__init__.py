"""Learning the parameters one price at a time."""
