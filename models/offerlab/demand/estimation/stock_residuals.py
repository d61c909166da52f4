"""What a fit of δ leaves unexplained: each product's own luck, and the swings that all share."""

import math
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from .stock_history import FLOOR

BEYOND_CHANCE = 3.5  # Standard errors. A warning that cries wolf is soon ignored.
FEW = 20  # Fewer early ends than this cannot show that they were no sell-outs.
MOST_SHARED = 0.02  # The correction for shared luck is of first order, so it stops at swings of 14%.


class Luck(NamedTuple):
    """What makes sales differ from their mean.

    Attributes
    ----------
    own
        A product's own variance over its mean: 1 where each shopper takes one unit, more where they take several.
    shared
        The variance of the level that all products share in a period, beyond what the traffic shows.
    """

    own: float
    shared: float

    @property
    def cut_short(self) -> float:
        """The units that the shopper who empties a shelf wanted and did not get, on average."""
        return max(self.own - 1, 0) / 2


def _ratio(above: Floats, below: Floats) -> tuple[float, float]:
    """The ratio of two sums, and its standard error over the periods, which are the rows."""
    if (total := below.sum()) <= FLOOR:
        return 0.0, 0.0
    ratio = above.sum() / total
    return float(ratio), float(np.linalg.norm((above - ratio * below).reshape(len(above), -1).sum(axis=1)) / total)


class Residuals:
    """What the fit leaves unexplained, in tables of periods by products.

    Shoppers who buy several units make each product's sales more variable, which widens the interval. Busy
    and quiet periods make different products rise and fall together, which biases δ.

    Attributes
    ----------
    dispersion
        The variance of a product's sales over that of Poisson counts.
    excess
        The variance of a period's total over the sum of its products' variances.
    together
        The covariance between products, in standard errors. The model puts it at 0.
    """

    def __init__(self, counts: Floats, lasted: Floats, whole: Floats) -> None:
        """`whole` is what a product would have sold at the same rate, had it lasted the whole period."""
        selling = (lasted > 0) & (whole > 1e3 * FLOOR)
        self._lasted, self._whole = lasted * selling, np.where(selling, whole, 1)
        self._errors = errors = counts * selling - self._lasted * self._whole
        # Weights must not depend on how long a product lasted, which is its own luck.
        freedom = self._lasted.sum() - selling.any(axis=0).sum() - 1
        self.dispersion = float((errors**2 / self._whole).sum() / freedom) if freedom >= 1 else 1.0

        trading = selling.any(axis=1)
        sizes = (self._whole * selling)[trading].sum(axis=1, keepdims=True)
        scaled = errors[trading] / np.sqrt(sizes)
        totals, squares = scaled.sum(axis=1) ** 2, (scaled**2).sum(axis=1)
        # With random signs, the sum over pairs of products has this variance.
        spread = math.sqrt(2 * max((squares**2).sum() - (scaled**4).sum(), 0))
        self.together = float((totals - squares).sum() / spread) if spread > 1e-6 else 0.0
        self.excess = float(totals.sum() / max(squares.sum(), FLOOR))
        means = (self._lasted * self._whole)[trading] / np.sqrt(sizes)
        self._crossed, self._pairs = totals - squares, means.sum(axis=1) ** 2 - (means**2).sum(axis=1)

    def luck(self, so_far: Luck) -> tuple[Luck, Luck]:
        """The luck that decides when a shelf empties, and the standard errors of its two parts.

        There is none if products did not sell out but were taken off sale. That shows, because those
        that went early were then selling no faster than usual.
        """
        lasted, whole, errors = self._lasted, self._whole, self._errors
        sold_out = (lasted > 0) & (lasted < 1)
        shared, shared_error = _ratio(self._crossed, self._pairs)
        weights = sold_out.sum(axis=0) / whole
        errors = errors + sold_out * so_far.cut_short
        squares = errors**2 + sold_out * so_far.cut_short
        own, own_error = _ratio(weights * (squares - shared * (lasted * whole) ** 2), weights * lasted * whole)
        # By Stein's identity for a gamma waiting time, this ratio is the same, if sales ended the stock.
        weights = sold_out / np.sqrt(whole)
        haste, doubt = _ratio(weights * (1 - lasted) * errors, weights * lasted)
        if haste < min(own / 2, own - 2.5 * doubt) and sold_out.sum() >= FEW:
            return Luck(0, 0), Luck(0, 0)
        return Luck(max(own, 0), float(np.clip(shared, -MOST_SHARED, MOST_SHARED))), Luck(own_error, shared_error)

    @property
    def move_together(self) -> bool:
        """Whether the products share swings that the model lacks."""
        return self.together > BEYOND_CHANCE
