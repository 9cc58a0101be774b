"""Names for the arrays that pass between the layers, and runs within one."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
#: Arrays of one shape, by parameter name.
Values: TypeAlias = Mapping[str, Floats]


def spans(where: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return where each run of true entries begins, and where it has ended, as rows."""
    return np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
