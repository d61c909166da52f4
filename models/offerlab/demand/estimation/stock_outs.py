"""Estimates first-choice demand and δ from sales, by what the other products gain in a stock-out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core import checks
from ...core.checks import Floats
from ...errors import InputError
from ..exogenous import candidates, row_shares, substitution_matrix
from ..fits import SubstitutionFit

SALES = checks.Rule(low=0, high=1e12, empty=True)
CHI_SQUARED_95 = 3.841458820694124
FLOOR = 1e-12  # The least demand tried, which keeps every logarithm finite.


@dataclass(frozen=True)
class _History:
    """Periods with the same products in stock, pooled: one row for each such shelf."""

    in_stock: Floats
    periods: Floats
    sold: Floats
    candidates: Floats
    proportional: bool

    @property
    def exposure(self) -> Floats:
        return self.in_stock * self.periods[:, None]

    @property
    def mean_sales(self) -> Floats:
        return np.maximum(self.sold.sum(axis=0) / self.exposure.sum(axis=0), FLOOR)

    def split(self, demand: Floats) -> Floats:
        return row_shares(self.candidates * demand if self.proportional else self.candidates)

    def rates(self, demand: Floats, delta: float) -> Floats:
        """What each product sells in a period, if it is in stock."""
        return demand + delta * ((1 - self.in_stock) * demand) @ self.split(demand)

    def loss(self, demand: Floats, delta: float) -> tuple[float, Floats]:
        """Half the Poisson deviance, and its gradient in the demands and then δ."""
        from scipy.special import kl_div

        rates, split = self.rates(demand, delta), self.split(demand)
        by_rate = self.exposure - self.sold / rates
        by_flow = (1 - self.in_stock).T @ by_rate
        by_source = (split * by_flow).sum(axis=1)
        by_demand = by_rate.sum(axis=0) + delta * by_source
        if self.proportional:
            rest = np.maximum(self.candidates @ demand, FLOOR)
            by_demand += delta * (demand / rest) @ (self.candidates * (by_flow - by_source[:, None]))
        return float(kl_div(self.sold, self.exposure * rates).sum()), np.append(by_demand, demand @ by_source)

    def fit(self, start: Floats, low: float, high: float) -> tuple[float, Floats, float]:
        """The least loss with δ from `low` to `high`, and the demands and δ that reach it."""
        from scipy.optimize import Bounds, minimize

        # Steps of about one standard error make the loss nearly round.
        counts = self.exposure.sum(axis=0)
        missed = self.periods @ (1 - self.in_stock) @ self.mean_sales
        unit = np.append(np.sqrt(self.mean_sales * counts + 1) / counts, 1 / np.sqrt(missed + 1))

        def scaled(point: Floats) -> tuple[float, Floats]:
            loss, gradient = self.loss(point[:-1] * unit[:-1], point[-1] * unit[-1])
            return loss, gradient * unit

        least, most = np.append(np.full(len(start), FLOOR), low), np.append(np.full(len(start), np.inf), high)
        found = minimize(
            scaled,
            np.append(start, (low + high) / 2) / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(least / unit, most / unit),
            options={"ftol": 1e-14, "gtol": 1e-7},
        )
        best = np.clip(found.x * unit, least, most)
        return float(found.fun), best[:-1], float(best[-1])


def _tables(sales: Any, in_stock: Any) -> tuple[pd.DataFrame, Floats]:
    """Checked sales, with 0 in empty cells, and stock flags in the same order."""
    labelled = all(isinstance(table, pd.DataFrame | Mapping) for table in (sales, in_stock))
    sales, flags = checks.frame(sales, "sales"), checks.frame(in_stock, "in_stock")
    if 0 in sales.shape:
        raise InputError("sales is empty. Give one row a period and one column a product.")
    checks.unique(sales.columns, "sales")
    if labelled:
        checks.same_labels(flags.columns, sales.columns, "in_stock")
        if not flags.index.equals(sales.index):
            checks.same_labels(flags.index, checks.unique(sales.index, "sales", "period"), "in_stock", kind="period")
            flags = flags.reindex(sales.index)
        flags = flags.reindex(columns=sales.columns)
    elif flags.shape != sales.shape:
        raise InputError(f"in_stock has the shape {flags.shape}, but sales has {sales.shape}. Make them the same.")
    sales = checks.cells(sales, "sales", SALES, row="period")
    stocked = flags.isin([1, True]).to_numpy(dtype=bool)
    unclear = ~stocked & ~flags.isin([0, False]).to_numpy(dtype=bool)
    sold_anyway = "but in_stock says that it was out of stock. Drop or split a period in which it sold out midway."
    for name, table, faulty, advice in (
        ("in_stock", flags, unclear, "which is neither true nor false. Use True or False, or 1 or 0."),
        ("sales", sales, stocked & sales.isna().to_numpy(), "but it was in stock. Write 0, or drop the period."),
        ("sales", sales, ~stocked & (sales.to_numpy() > 0), sold_anyway),
    ):
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            value = table.iat[row, column]
            more = f" {faulty.sum() - 1:,} more cells have this fault." if faulty.sum() > 1 else ""
            raise InputError(
                f"{name}, period {checks.shown(sales.index[row])}, product {checks.shown(sales.columns[column])}, "
                f"is {'empty' if pd.isna(value) is True else checks.shown(value)}, {advice}{more}"
            )
    return sales.fillna(0), stocked.astype(np.float64)


def _check_identified(history: _History, products: pd.Index) -> None:
    if len(never := products[~history.in_stock.any(axis=0)]):
        raise InputError(
            f"in_stock: product {checks.listed(never)} is never in stock, so its demand cannot be estimated. "
            "Drop its column, or add periods in which it was on sale."
        )
    if history.in_stock.all():
        raise InputError(
            "in_stock has no stock-outs to learn from, so δ cannot be estimated. Add periods in which a product "
            "was missing, or take mean sales as first-choice demand and assume δ."
        )
    demand = np.where(history.sold.any(axis=0), history.mean_sales, 0)
    if not (history.in_stock * (history.rates(demand, 1) > demand)).any():
        raise InputError(
            "in_stock has no stock-outs to learn from: no product that sells was missing while a substitute was "
            "in stock. Add such periods, or try another kind of matrix."
        )
    # If other demands reproduce noise-free sales under another δ, no amount of such data can tell the two apart.
    ideal = replace(history, sold=history.exposure * history.rates(history.mean_sales, 0.5))
    if ideal.fit(history.mean_sales, 0.49, 0.49)[0] < 1e-6 * ideal.loss(history.mean_sales, 0.49)[0]:
        raise InputError(
            "The stock-outs in in_stock cannot tell substitution from first-choice demand. "
            "Add periods in which every product was in stock."
        )


def _interval(history: _History, demand: Floats, delta: float, ceiling: float) -> tuple[float, float]:
    """The values of δ at which some demands keep the loss under the ceiling."""
    from scipy.optimize import brentq

    def excess(trial: float) -> float:
        return history.fit(demand, trial, trial)[0] - ceiling

    low, high = (end if excess(end) <= 0 else float(brentq(excess, end, delta, xtol=1e-7)) for end in (0.0, 1.0))
    return low, high


def fit_substitution(sales: Any, in_stock: Any, *, kind: str = "proportional", groups: Any = None) -> SubstitutionFit:
    """Estimate first-choice demand and δ by maximum likelihood, from sales with stock-outs.

    A product in stock sells a Poisson count. Its mean is d_j, plus d_k w_kj for each product k that
    is out of stock. So shoppers try one substitute, and all periods have the same demand: compare
    like with like, and leave out promotions and peaks.

    Parameters
    ----------
    sales
        Units sold: periods by products. A cell may be empty where the product was out of stock.
    in_stock
        The same shape: True if the product was in stock all through the period, False if not at all.
    kind, groups
        The pattern of substitution, as in `substitution_matrix`.

    Raises
    ------
    InputError
        If there are no stock-outs to learn from, or a product is never in stock.

    Examples
    --------
    Tea gains 24 sales when coffee, which sells 40, is missing.

    >>> sales = pd.DataFrame({"tea": [100, 100, 124, 124], "coffee": [40, 40, 0, 0]})
    >>> fit_substitution(sales, sales > 0)
    δ is 0.60 (95% interval 0.08 to 1.00)
    Product  First-choice demand a period
    tea                               100
    coffee                             40
    """
    from scipy.special import gammaln, xlogy

    table, flags = _tables(sales, in_stock)
    products, counts = table.columns, table.to_numpy()
    shelves, shelf_of, periods = np.unique(flags, axis=0, return_inverse=True, return_counts=True)
    sold = table.groupby(shelf_of.ravel()).sum().to_numpy()
    history = _History(shelves, periods.astype(float), sold, candidates(kind, products, groups), kind == "proportional")
    _check_identified(history, products)
    loss, demand, delta = history.fit(history.mean_sales, 0, 1)

    means = flags * history.rates(demand, delta)[shelf_of.ravel()]
    selling = means > 1e3 * FLOOR
    freedom = selling.sum() - selling.any(axis=0).sum() - 1
    dispersion = float(((counts - means)[selling] ** 2 / means[selling]).sum() / freedom) if freedom > 0 else 1.0
    first_choice = pd.Series(np.where(demand > 1e3 * FLOOR, demand, 0), index=products, name="first_choice")
    return SubstitutionFit(
        first_choice=first_choice,
        delta=delta,
        delta_interval=_interval(history, demand, delta, loss + max(1.0, dispersion) * CHI_SQUARED_95 / 2),
        substitution=substitution_matrix(kind, first_choice, delta, groups=groups),
        log_likelihood=float((xlogy(counts, means) - means - gammaln(counts + 1)).sum()),
        dispersion=dispersion,
    )
