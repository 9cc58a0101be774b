"""Chains of option quotes: reading them, their forwards, and which quotes can be used."""
