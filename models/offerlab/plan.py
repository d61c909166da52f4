"""What a decision earns (`Outcome`), and how far it can be from the best (`Plan`)."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

import pandas as pd

from .core.text import Table, formatted, words

PROVED = 1e-6
SOLVER_NOISE = 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    """What a decision earns.

    Attributes
    ----------
    profit
        Revenue less costs; with several audiences or scenarios, the mean.
    breakdown
        Revenue and costs, costs negative. It sums to `profit`.
    products
        One row a product: the decision, and what it sold.
    """

    profit: float
    breakdown: pd.Series
    products: pd.DataFrame

    def _summary(self) -> dict[str, Any]:
        """The headline figures, by name. Subclasses add their own."""
        return {"profit": self.profit}

    def _tables(self) -> list[Table]:
        summary = {
            words(name): f"{value:.2%}" if name == "gap" else formatted(pd.Series([value]))[0]
            for name, value in self._summary().items()
        }
        products = self.products.rename_axis(self.products.index.name or "product")
        tables = [Table(pd.DataFrame([summary]), index=False), Table(products)]
        if len(self.breakdown) > 1:
            tables.append(Table(self.breakdown.rename(words).rename_axis("term").rename("amount")))
        return tables

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self._tables()))

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_() for table in self._tables())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Outcome):
    """The best decision found, with a proof of how good it is.

    Attributes
    ----------
    status
        ``"optimal"`` if the gap is closed, and ``"feasible"`` otherwise.
    bound
        No decision that the problem allows earns more.
    gap
        (bound - profit) / max(abs(bound), abs(profit)), or 0 when both are 0.
    seconds
        How long the solve took, compilation aside.
    """

    status: str
    bound: float
    gap: float
    seconds: float

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "status": self.status, "bound": self.bound, "gap": self.gap}


AnyPlan = TypeVar("AnyPlan", bound=Plan)


def relative_gap(profit: float, bound: float) -> float:
    """The share of the bound that the profit leaves open."""
    return (bound - profit) / max(abs(bound), abs(profit)) if bound != profit else 0.0


def certify(kind: type[AnyPlan], outcome: Outcome, bound: float, seconds: float, *, proved: float = PROVED) -> AnyPlan:
    """Join a replayed outcome and a bound into a plan."""
    # Near zero profit, noise is relative to the terms that cancel.
    scale = max(1.0, float(abs(outcome.breakdown.to_numpy()).sum()))
    if not bound >= outcome.profit - SOLVER_NOISE * scale:
        raise RuntimeError(f"offerlab has a bug: the bound {bound} is below the profit {outcome.profit}.")
    bound = float(bound) if bound > outcome.profit + 1e-13 * scale else outcome.profit
    gap = relative_gap(outcome.profit, bound)
    known = {field.name: getattr(outcome, field.name) for field in fields(outcome)}
    return kind(**known, status="optimal" if gap <= proved else "feasible", bound=bound, gap=gap, seconds=seconds)
