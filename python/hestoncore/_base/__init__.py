"""Errors, argument checks, files, progress and text layout."""
