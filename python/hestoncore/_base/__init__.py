"""Errors, checks, files, progress, the archive, and the pieces of text, pages and plots."""
