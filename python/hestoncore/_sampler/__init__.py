"""Modes, proposals, weights and diagnostics. It knows a log density, and no model."""
