"""Signs that a record of sales contradicts the model fitted to it."""

import numpy as np

from ...core.checks import Floats
from .stock_history import History
from .stock_residuals import BEYOND_CHANCE, FEW, Residuals

MATERIAL = 1.25  # Totals this much more variable than their parts explain. Counted traffic has some noise of its own.
MOST_TRIED = 20.0
MOST_CHECKS = 24


def _gains_too_much(history: History, residuals: Residuals, demand: Floats) -> bool:
    """Whether the sales call for a δ above 1, which no substitution can give."""
    excess = history.fit(demand, 1, 1)[0] - history.fit(demand, 1, MOST_TRIED)[0]
    return 2 * excess > max(1.0, residuals.dispersion) * BEYOND_CHANCE**2


def doubts(
    history: History, residuals: Residuals, demand: Floats, interval: tuple[float, float], per_shopper: Floats | None
) -> tuple[str, ...]:
    """A sentence or two on why δ may be badly wrong, if the data give a reason.

    `per_shopper` is each period's total sales over its traffic, or None without traffic.
    """
    has_traffic = per_shopper is not None
    if has_traffic:
        cure = "Leave out promotions and holidays, or find a measure of traffic that follows this category better."
    else:
        cure = "Pass traffic=: each period's footfall, or the whole shop's receipts."
    if residuals.move_together and (not has_traffic or residuals.excess > MATERIAL):
        allows = "the traffic explains" if has_traffic else "a steady demand allows"
        return (
            f"Sales rise and fall together, more than {allows}. If stock-outs fall in the busy periods, "
            f"the crowd is taken for substitution and δ is too high. {cure}",
        )
    if interval[1] == 1 and _gains_too_much(history, residuals, demand):
        return (
            "In a stock-out the other products gain more than the missing one sells, so demand is not steady: "
            f"those periods were busier, and δ is too high. {cure}",
        )
    copied = per_shopper is not None and len(per_shopper) >= FEW and per_shopper.std() < 1e-3 * per_shopper.mean()
    if has_traffic and interval[1] > 0.9 and (copied or residuals.together < -BEYOND_CHANCE):
        return (
            "traffic follows these products' own sales more closely than chance allows. If it was counted from them, "
            "stock-outs lower it and δ is too high. Use footfall, or the whole shop's receipts.",
        )
    return ()


def rounded_times(lasted: Floats) -> tuple[str, ...]:
    """A caution, if the shares look like the times of a few shelf checks."""
    shares = lasted[(lasted > 0) & (lasted < 1)]
    kinds = len(np.unique(shares))
    if kinds > MOST_CHECKS or len(shares) < max(FEW, 3 * kinds):
        return ()
    return (
        "The shares in in_stock are rounded. If each marks the check that first found the shelf empty, δ is too low: "
        "give the time of the last sale, or the middle between two checks.",
    )
