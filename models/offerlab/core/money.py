"""Exact money: amounts become whole millionths once, so that 0.3 - 0.1 ties with 0.2.

The largest amount is `checks.LARGEST_AMOUNT`, a thousand million, whose millionths a float
still holds exactly. Totals are Python integers or floats, so they cannot overflow.
"""

import numpy as np
from numpy.typing import ArrayLike

from .checks import Ints

MILLION = 1_000_000


def millionths(amounts: ArrayLike) -> Ints:
    """Amounts rounded to whole millionths. An empty cell becomes -1, which affords no price.

    >>> millionths([0.3 - 0.1, 0.2, float("nan")]).tolist()
    [200000, 200000, -1]
    """
    scaled = np.rint(np.asarray(amounts, dtype=np.float64) * MILLION)
    scaled[np.isnan(scaled)] = -1
    return scaled.astype(np.int64)
