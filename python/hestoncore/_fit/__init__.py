"""Fitting a model, the fit that results, and backtests."""
