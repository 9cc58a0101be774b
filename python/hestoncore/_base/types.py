"""Names for the arrays that pass between the layers."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
#: Arrays of one shape, by parameter name.
Values: TypeAlias = Mapping[str, Floats]
