"""The data of an assortment problem, and its checks."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..core.checks import AMOUNT, SHARE, Rule, shown
from ..core.matrices import by_product, check_substitution, has_labels
from ..core.record import Record
from ..errors import InputError
from .search.shop import Shop

UNITS = Rule(low=0, high=1e12)
LIMIT = Rule(low=0, unlimited=True, empty=True)
WEIGHT = Rule(low=0, high=1000)
LEVELS = Rule(low=0, high=100, whole=True)
PROBABILITY_TOLERANCE = 1e-6

PRODUCT_COLUMNS: dict[str, Rule | None] = {
    "supplier": None,
    "price": AMOUNT,
    "unit_cost": AMOUNT,
    "demand": UNITS,
    "max_order": LIMIT,
    "shelf_space": LIMIT,
    "holding_cost": AMOUNT,
    "defect_rate": SHARE,
    "defect_cost": AMOUNT,
    "opening_stock": UNITS,
}
PRODUCT_DEFAULTS = {
    "max_order": math.inf,
    "shelf_space": math.inf,
    "holding_cost": 0.0,
    "defect_rate": 0.0,
    "defect_cost": 0.0,
    "opening_stock": 0.0,
}
SUPPLIER_COLUMNS = {"order_cost": AMOUNT, "selection_cost": AMOUNT}


class Problem(Record):
    """A category to stock for one season, for shoppers who try another product when theirs is missing.

    Parameters
    ----------
    products
        Indexed by product, with the columns ``supplier``, ``price`` (p_j, money), ``unit_cost``
        (c_j, money) and ``demand`` (d_j, shoppers who want it first). Optional: ``max_order`` and
        ``shelf_space`` (units; no limit if absent or empty), and ``holding_cost`` (h_j, money a
        unit for the season), ``defect_rate`` (a share), ``defect_cost`` (money a defective unit)
        and ``opening_stock`` (units), each 0 if absent.
    suppliers
        Indexed by supplier, with the columns ``order_cost`` and ``selection_cost`` (money). Both
        are paid once if anything is ordered from the supplier.
    substitution
        The share of shoppers who miss the row's product and try the column's next (w_kj). What a
        row leaves short of 1 walks out. A list gives one matrix a level.
    scenarios
        Demand, scenarios by products, with an optional ``probability`` column; without it they
        are equally likely. It replaces the ``demand`` column, which may then be left out.
    theta
        Goodwill lost with a substitute sale, for each level, as a share of its margin (θ).
    levels
        How many substitutes a shopper tries before leaving (M).
    lost_sale_penalty
        Goodwill lost with each shopper who leaves, in margins of their first choice. The default
        is max(2θ, 1). With 0 and θ = 0, profit is cash.

    Examples
    --------
    >>> products = pd.DataFrame(
    ...     {"supplier": "Dairy", "price": [3, 4], "unit_cost": 2, "demand": [60, 40]}, index=["Plain", "Greek"]
    ... )
    >>> suppliers = pd.DataFrame({"order_cost": 5, "selection_cost": 20}, index=["Dairy"])
    >>> Problem(products, suppliers, [[0, 0.5], [0.2, 0]], theta=0.3)
    assortment.Problem(2 products, 1 supplier, 1 scenario, 2 levels, θ = 0.3)
    """

    products: pd.DataFrame
    suppliers: pd.DataFrame
    substitution: pd.DataFrame | list[pd.DataFrame]
    scenarios: pd.DataFrame | None
    theta: float
    levels: int
    lost_sale_penalty: float | None

    def __init__(
        self,
        products: Any,
        suppliers: Any,
        substitution: Any,
        *,
        scenarios: Any = None,
        theta: float = 0.0,
        levels: int = 2,
        lost_sale_penalty: float | None = None,
    ) -> None:
        suppliers = checks.records(suppliers, "suppliers", SUPPLIER_COLUMNS, {}, row="supplier")
        products = _check_products(products, suppliers.index, needs_demand=scenarios is None)
        levels = int(checks.number(levels, "levels", LEVELS))
        if lost_sale_penalty is not None:
            lost_sale_penalty = checks.number(lost_sale_penalty, "lost_sale_penalty", WEIGHT)
        self._keep(
            products=products,
            suppliers=suppliers,
            substitution=_check_levels(substitution, products.index, levels),
            scenarios=None if scenarios is None else _check_scenarios(scenarios, products.index),
            theta=checks.number(theta, "theta", WEIGHT),
            levels=levels,
            lost_sale_penalty=lost_sale_penalty,
        )
        self._labels: pd.Index = products.index
        self._shop = _as_arrays(self)

    def __repr__(self) -> str:
        shop = self._shop
        counts = {
            "product": len(shop.price),
            "supplier": len(shop.order_cost),
            "scenario": len(shop.demand),
            "level": shop.levels,
        }
        parts = [f"{count:,} {name}{'' if count == 1 else 's'}" for name, count in counts.items()]
        return f"assortment.Problem({', '.join(parts)}, θ = {self.theta:g})"


def _check_products(table: Any, suppliers: pd.Index, *, needs_demand: bool) -> pd.DataFrame:
    given = checks.frame(table, "products")
    defaults = PRODUCT_DEFAULTS if needs_demand else {**PRODUCT_DEFAULTS, "demand": 0.0}
    products = checks.records(given, "products", PRODUCT_COLUMNS, defaults)
    if products.empty:
        raise InputError("products has no rows. Give at least one product.")
    if "demand" not in given.columns:
        products = products.drop(columns="demand")
    products = products.fillna({"max_order": math.inf, "shelf_space": math.inf})
    for label, supplier in products["supplier"].items():
        if not pd.api.types.is_scalar(supplier) or pd.isna(supplier) or supplier not in suppliers:
            empty = pd.api.types.is_scalar(supplier) and pd.isna(supplier)
            found = "empty." if empty else f"the unknown supplier {shown(supplier)}."
            raise InputError(
                f"products, product {shown(label)}, column 'supplier', is {found}"
                f"{checks.suggestion(supplier, suppliers)} Use one of {checks.listed(suppliers)}, "
                "or add it to suppliers."
            )
    for label, row in products[products["opening_stock"] > products["shelf_space"]].iterrows():
        raise InputError(
            f"products, product {shown(label)}, column 'opening_stock', is {row['opening_stock']:.12g}, above its "
            f"shelf_space of {row['shelf_space']:.12g}. Lower the stock or raise the space."
        )
    return products


def _check_levels(tables: Any, products: pd.Index, levels: int) -> pd.DataFrame | list[pd.DataFrame]:
    if not (checks.is_sequence(tables) and any(map(checks.is_table, tables))):
        return check_substitution(tables, products, "substitution")
    if len(tables) != levels:
        raise InputError(
            f"substitution is a list of {len(tables)}, but levels is {levels}. "
            f"Give one matrix a level, a single matrix for all, or levels={len(tables)}."
        )
    return [check_substitution(table, products, f"substitution, level {m}") for m, table in enumerate(tables, 1)]


def _check_scenarios(table: Any, products: pd.Index) -> pd.DataFrame:
    given = checks.frame(table, "scenarios")
    if checks.is_sequence(table) and given.index.has_duplicates:  # Rows that are Series often share one name.
        given = given.reset_index(drop=True)
    checks.unique(given.index, "scenarios", "scenario")
    checks.unique(given.columns, "scenarios", "column")
    if "probability" in products:
        raise InputError("products has a product named 'probability', which scenarios reserves. Rename the product.")
    if not len(given):
        raise InputError("scenarios has no rows. Give at least one scenario, or pass None.")
    for label in given.columns:
        if label != "probability" and label not in products and (hint := checks.suggestion(label, ["probability"])):
            raise InputError(f"scenarios has the unknown column {shown(label)}.{hint}")
    demand = given.drop(columns="probability") if "probability" in given.columns else given
    if demand is not given and demand.columns.tolist() == list(range(len(products))):
        demand = demand.set_axis(pd.RangeIndex(len(products)), axis=1)
    demand = by_product(demand, products, "scenarios", 1, labelled=has_labels(table))
    scenarios = checks.cells(demand.rename_axis(columns=None), "scenarios", UNITS, row="scenario")
    if "probability" in given.columns:
        chances = checks.cells(given[["probability"]], "scenarios", SHARE, row="scenario")["probability"]
        if abs(chances.sum() - 1) > PROBABILITY_TOLERANCE:
            raise InputError(
                f"scenarios, column 'probability', sums to {chances.sum():.12g}. Make it sum to 1, "
                "or drop the column for equally likely scenarios."
            )
        scenarios["probability"] = chances
    return scenarios


def _as_arrays(problem: Problem) -> Shop:
    products, suppliers, scenarios, matrices = (
        problem.products,
        problem.suppliers,
        problem.scenarios,
        problem.substitution,
    )

    def array(values: Any) -> checks.Floats:
        return np.array(values, dtype=np.float64, order="C")

    demand = array([products["demand"]] if scenarios is None else scenarios.iloc[:, : len(products)])
    weights = np.ones(len(demand))
    if scenarios is not None and "probability" in scenarios.columns:
        weights = array(scenarios["probability"])
    switching = array(matrices if isinstance(matrices, list) else [matrices] * problem.levels)
    margin = array(products["price"] - products["unit_cost"]).clip(min=0)
    loss = max(2 * problem.theta, 1) if problem.lost_sale_penalty is None else problem.lost_sale_penalty
    return Shop(
        demand=demand,
        probability=weights / weights.sum(),
        switching=switching.reshape(problem.levels, len(products), len(products)),
        price=array(products["price"]),
        unit_cost=array(products["unit_cost"]),
        holding_cost=array(products["holding_cost"]),
        defect_cost=array(products["defect_rate"] * products["defect_cost"]),
        switch_penalty=problem.theta * margin,
        loss_penalty=loss * margin,
        opening=array(products["opening_stock"]),
        room=array(np.minimum(products["max_order"], products["shelf_space"] - products["opening_stock"])),
        supplier=suppliers.index.get_indexer(products["supplier"]).astype(np.int64),
        order_cost=array(suppliers["order_cost"]),
        selection_cost=array(suppliers["selection_cost"]),
    )
