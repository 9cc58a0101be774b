"""Opening whatever the package saved."""

from __future__ import annotations

from functools import partial
from typing import Any

from hestoncore._files import Place


def load(path: Place) -> Any:
    """Open what a ``save`` method wrote, in this version or an earlier one. No code is run.

    Raises
    ------
    InputError
        If the file is missing, damaged, foreign, or from a newer version.
    """
    from hestoncore import _archive
    from hestoncore._learner import Learner
    from hestoncore._saved_fit import decode_fit
    from hestoncore._tracker import Tracker

    builders: dict[str, Any] = {
        "fit": decode_fit,
        "tracker": partial(_revived, Tracker),
        "learner": partial(_revived, Learner),
    }
    return _archive.read(path, builders)


def _revived(kind: Any, tree: dict[str, Any]) -> Any:
    blank = kind.__new__(kind)
    blank.__setstate__(tree)
    return blank
