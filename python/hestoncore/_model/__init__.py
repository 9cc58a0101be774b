"""What a model is: its parameters, priors and coordinates, and its simulation."""
