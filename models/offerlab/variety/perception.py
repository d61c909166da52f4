"""How varied a range looks, from a table of products by attributes. Values are labels: equal or not."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..errors import InputError


def _codes(attributes: Any) -> pd.DataFrame:
    """The table, with each attribute's levels numbered from 0."""
    table = checks.frame(attributes, "attributes")
    if 0 in table.shape:
        raise InputError("attributes is empty. Give one row a product and one column an attribute.")
    checks.unique(table.columns, "attributes", "attribute")
    for row, column in np.argwhere(table.isna().to_numpy()):
        raise InputError(
            f"attributes, product {checks.shown(table.index[row])}, column {checks.shown(table.columns[column])}, "
            "is empty. Give it a label, such as 'none'."
        )
    return pd.DataFrame({name: pd.factorize(values)[0] for name, values in table.items()}, index=table.index)


def dissimilarity(attributes: Any) -> pd.DataFrame:
    """For each pair of products, the number of attributes on which they differ (Hoch and others, 1999).

    The diagonal is empty, so ``.mean(axis=None)`` is the mean over pairs.

    Examples
    --------
    >>> dissimilarity({"colour": ["red", "red", "blue"], "cut": ["slim", "wide", "wide"]})
         0    1    2
    0  NaN  1.0  2.0
    1  1.0  NaN  1.0
    2  2.0  1.0  NaN
    """
    codes = _codes(attributes)
    counts = np.zeros((len(codes), len(codes)))
    for levels in codes.to_numpy().T:
        counts += levels[:, None] != levels
    np.fill_diagonal(counts, np.nan)
    return pd.DataFrame(counts, index=codes.index, columns=codes.index)


def entropy(attributes: Any) -> pd.Series:
    """How evenly each attribute is spread over its levels, in bits (van Herpen and Pieters, 2002).

    It is 0 for one level, and log2(n) for n equally common ones.

    Examples
    --------
    >>> entropy({"colour": ["red", "blue", "red", "blue"], "cut": ["slim"] * 4}).to_dict()
    {'colour': 1.0, 'cut': 0.0}
    """
    codes = _codes(attributes)
    shares = {name: np.bincount(levels) / len(levels) for name, levels in codes.items()}
    return pd.Series({name: share @ np.log2(1 / share) for name, share in shares.items()}, name="entropy")


def dissociation(attributes: Any) -> pd.DataFrame:
    """For each pair of attributes, how little one tells about the other (van Herpen and Pieters, 2002).

    It is 1 less Goodman and Kruskal's symmetric lambda: the wrong guesses at either attribute when
    the other is known, over those when it is not. So 0 means that each gives the other away, and 1
    that it is no help. The diagonal is empty, as is a pair in which neither attribute varies.

    Examples
    --------
    >>> dissociation({"colour": ["red", "red", "blue", "blue"], "cut": ["slim", "wide", "slim", "wide"]})
            colour  cut
    colour     NaN  1.0
    cut        1.0  NaN
    """
    codes = _codes(attributes)
    result = np.full((codes.shape[1],) * 2, np.nan)
    for (a, first), (b, second) in combinations(enumerate(codes.to_numpy().T), 2):
        counts = pd.crosstab(first, second).to_numpy()
        blind = 2 * len(codes) - counts.sum(axis=0).max() - counts.sum(axis=1).max()
        informed = 2 * len(codes) - counts.max(axis=0).sum() - counts.max(axis=1).sum()
        if blind:
            result[a, b] = result[b, a] = informed / blind
    return pd.DataFrame(result, index=codes.columns, columns=codes.columns)
