"""Benchmarks and long statistical studies. Each writes its own part of the manual."""
