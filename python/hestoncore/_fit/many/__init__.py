"""Fitting many assets."""
