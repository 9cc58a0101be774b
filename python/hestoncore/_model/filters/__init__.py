"""The hidden variance and the likelihood, at known parameters."""
