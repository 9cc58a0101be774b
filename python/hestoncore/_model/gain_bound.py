"""Saying when a figure depends on the core's bound on one step's gain."""

from __future__ import annotations

from hestoncore import _core

BOUND = f"the bound of {_core.max_step_growth - 1:+.0%} in one step"
#: A shortfall depends on the bound if this share of it comes from gains that are held there.
_SHORTFALL_SHARE = 0.01
#: The value at risk does only if they make nearly all of the tail.
_VALUE_AT_RISK_SHARE = 0.9


def bound_note(share: float, *, shortfall: bool = True) -> str | None:
    """Describe a `share_at_bound`, if it matters to a shortfall, or else to a value at risk."""
    if share >= _VALUE_AT_RISK_SHARE:
        return (
            f"nearly all the loss in the tail comes from gains that are held at {BOUND}, so that "
            "bound sets the shortfall, and may set the value at risk"
        )
    if shortfall and share >= _SHORTFALL_SHARE:
        return (
            f"up to {share:.0%} of the expected shortfall comes from gains that are held at "
            f"{BOUND}, so it depends on that bound, and would be larger without it"
        )
    return None
