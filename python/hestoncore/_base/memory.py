"""Giving freed memory back to the system."""

from __future__ import annotations

import ctypes


def release_freed() -> None:
    """Do so where glibc would keep it, in pieces too small for a large table to reuse."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
