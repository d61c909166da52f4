"""What an order earns and where its shoppers go, as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import plan
from ..core.checks import Floats
from ..core.text import Table
from .problem import Problem

PROVED = 1e-3  # Orders are whole units, and the bound may rest on fractions of one.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Accounts(plan.Outcome):
    """The figures that the replay and the published model both give."""

    cash_profit: float
    shares: pd.Series
    flows: pd.DataFrame
    lost: pd.Series
    sold_by_level: pd.DataFrame

    def _summary(self) -> dict[str, Any]:
        return {"profit": self.profit, "cash_profit": self.cash_profit, **super()._summary()}

    def _tables(self) -> list[Table]:
        return [*super()._tables(), Table(self.shares.to_frame().T, "Shoppers", formats=".1%", index=False)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome(Accounts):
    """What an order earns when shoppers help themselves: an `offerlab.Outcome` with more detail.

    With several scenarios, every figure but `runs_out` is an expected value.

    Attributes
    ----------
    cash_profit
        The profit before the two goodwill penalties.
    shares
        The shares of shoppers under ``first_choice``, ``substituted`` and ``lost``.
    flows
        Shoppers by the product that they first wanted (row) and the one that they bought (column).
    lost
        Shoppers who bought nothing, by the product that they first wanted.
    sold_by_level
        Units sold, by level of substitution (row; 0 is first choice) and product.
    runs_out
        When each product runs out, as a share of the season: scenarios by products. The cell is
        empty if the stock lasts.
    over_limit
        The products whose order breaks ``max_order`` or ``shelf_space``.

    Examples
    --------
    >>> from offerlab import assortment, examples
    >>> assortment.evaluate(examples.three_products(), [3800, 0, 7000]).flows.loc["P2"].round().tolist()
    [800.0, 0.0, 2000.0]
    """

    runs_out: pd.DataFrame
    over_limit: tuple[Any, ...]

    def _summary(self) -> dict[str, Any]:
        warning = {"ordered_over_limit": ", ".join(map(str, self.over_limit))} if self.over_limit else {}
        return {**super()._summary(), **warning}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Outcome, plan.Plan):
    """The best order found: an `Outcome` with the status, bound and gap of an `offerlab.Plan`.

    Examples
    --------
    >>> from offerlab import assortment, examples
    >>> plan = assortment.solve(examples.three_products())
    >>> plan.status, round(plan.cash_profit)
    ('optimal', 21405)
    """


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublishedPlan(Accounts, plan.Plan):
    """An `offerlab.Plan` whose figures are the published model's own, and not a replay.

    It has the `cash_profit`, `shares`, `flows`, `lost` and `sold_by_level` of an `Outcome`.

    Examples
    --------
    >>> from offerlab import assortment, examples
    >>> assortment.solve_published(examples.three_products()).sold_by_level.sum(axis=1).round().tolist()
    [8000.0, 2800.0, 0.0]
    """

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "figures": "the published model's own, not replayed"}

    def _tables(self) -> list[Table]:
        headline, *rest = super()._tables()
        caption = f"These figures are {headline.data.at[0, 'Figures']}"
        return [Table(headline.data.drop(columns="Figures"), caption, index=False), *rest]


def accounts(problem: Problem, order: Floats, flows: Floats, by_level: Floats) -> dict[str, Any]:
    """The fields of `Accounts`, from the expected flows of shoppers and the sales at each level."""
    shop, labels = problem._shop, problem._labels
    demand, sold, used = shop.probability @ shop.demand, by_level.sum(axis=0), shop.suppliers_used(order)
    lost = np.maximum(demand - flows.sum(axis=1), 0)
    costs = {
        "purchase": shop.unit_cost @ order,
        "holding": shop.holding_cost @ (shop.opening + order - sold / 2),
        "ordering": shop.order_cost @ used,
        "supplier_selection": shop.selection_cost @ used,
        "defects": shop.defect_cost @ order,
        "substitution": np.arange(len(by_level)) @ by_level @ shop.switch_penalty,
        "lost_sales": shop.loss_penalty @ lost,
    }
    breakdown = pd.Series({"revenue": shop.price @ sold} | {name: 0.0 - cost for name, cost in costs.items()})
    shoppers = {"first_choice": by_level[0].sum(), "substituted": by_level[1:].sum(), "lost": lost.sum()}
    return {
        "profit": float(breakdown.sum()),
        "cash_profit": float(breakdown.drop(["substitution", "lost_sales"]).sum()),
        "breakdown": breakdown,
        "products": pd.DataFrame({"order": order, "sold": sold}, index=labels.copy()),
        "shares": pd.Series(shoppers) / (demand.sum() or 1),
        "flows": pd.DataFrame(flows, index=labels.rename("wanted"), columns=labels.rename("bought")),
        "lost": pd.Series(lost, index=labels.copy(), name="lost"),
        "sold_by_level": pd.DataFrame(by_level, columns=labels.copy()).rename_axis(index="level"),
    }
