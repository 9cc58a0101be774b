"""Opening whatever the package saved."""

from __future__ import annotations

from functools import partial
from typing import Any

from hestoncore._base import archive
from hestoncore._base.files import Place
from hestoncore._book.book import Book
from hestoncore._fit.result import Fit
from hestoncore._fit.saved import decode_fit
from hestoncore._learn.learner import Learner
from hestoncore._options.calibration.result import Calibration
from hestoncore._risk.tracker import Tracker


def load(path: Place) -> Any:
    """Open what a ``save`` method wrote, in this version or an earlier one. No code is run.

    Raises
    ------
    InputError
        If the file is missing, damaged, foreign, or from a newer version.
    """
    builders: dict[str, Any] = {
        "fit": lambda tree: Fit(decode_fit(tree)),
        "calibration": partial(_revived, Calibration),
        "tracker": partial(_revived, Tracker),
        "book": partial(_revived, Book),
        "learner": partial(_revived, Learner),
    }
    return archive.read(path, builders)


def _revived(kind: Any, tree: dict[str, Any]) -> Any:
    blank = kind.__new__(kind)
    blank.__setstate__(tree)
    return blank
