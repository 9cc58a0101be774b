"""Shifts every seed, to find the tests that lean on one: pytest --seed-shift N.

The shift is added where a seed becomes random numbers, so results still record the seeds as given.
"""

import inspect
import re
from functools import wraps

import numpy as np

from hestoncore import _core
from hestoncore.reference import _filters

STRIDE = 1_000_003
shift = 0


def _moved(seed):
    if isinstance(seed, list):
        return [_moved(seed[0]), *seed[1:]]
    return (int(seed) + shift * STRIDE) % 2**64 if isinstance(seed, int | np.integer) else seed


def _wrap(owner, name, position):
    function = getattr(owner, name)

    @wraps(function)
    def shifted(*arguments, **options):
        return function(
            *(_moved(x) if i == position else x for i, x in enumerate(arguments)), **options
        )

    setattr(owner, name, shifted)


def install():
    for owner in (_core, *filter(inspect.isclass, vars(_core).values())):
        for name, item in list(vars(owner).items()):
            signature = (getattr(item, "__doc__", None) or "").partition("\n")[0]
            arguments = re.findall(r"(\w+): ", signature)
            if signature.startswith(f"{name}(") and "seed" in arguments:
                _wrap(owner, name, arguments.index("seed"))
    _wrap(np.random, "default_rng", 0)
    _wrap(_filters, "Random", 0)
