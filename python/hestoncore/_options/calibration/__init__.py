"""Fitting a pricer to a chain, with intervals."""
