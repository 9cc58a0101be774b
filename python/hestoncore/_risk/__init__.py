"""Trackers and forecasts."""
