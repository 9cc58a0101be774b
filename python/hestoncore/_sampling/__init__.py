"""Samplers, and the searches and checks around them, for any likelihood."""
