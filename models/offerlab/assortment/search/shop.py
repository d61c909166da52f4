"""A problem as plain arrays, which is how the solvers read it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.checks import Floats, Ints

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Shop:
    """One entry a product, unless a comment says otherwise."""

    demand: Floats  # Scenarios by products.
    probability: Floats  # One a scenario.
    switching: Floats  # Levels by missing product by product tried next.
    price: Floats
    unit_cost: Floats
    holding_cost: Floats
    defect_cost: Floats  # Expected, for each unit ordered.
    switch_penalty: Floats  # For a sale of this product, times its level.
    loss_penalty: Floats  # For a lost shopper who first wanted this product.
    opening: Floats
    room: Floats  # The largest order that the supplier and the shelf allow.
    supplier: Ints
    order_cost: Floats  # One a supplier.
    selection_cost: Floats  # One a supplier.

    @property
    def levels(self) -> int:
        """How many substitutes a shopper may try."""
        return len(self.switching)

    @cached_property
    def fixed_cost(self) -> Floats:
        """What each supplier costs once anything is ordered from it."""
        return self.order_cost + self.selection_cost

    @cached_property
    def stock_cost(self) -> Floats:
        """What a unit ordered costs if it stays all season."""
        return self.unit_cost + self.defect_cost + self.holding_cost

    @cached_property
    def sale_value(self) -> Floats:
        """What a sale brings at each level: the price and half the holding cost, less the penalty."""
        return self.price + self.holding_cost / 2 - np.outer(np.arange(self.levels + 1), self.switch_penalty)

    @cached_property
    def idle_profit(self) -> float:
        """The profit if nothing were ordered or sold. Each sale wins back its shopper's loss penalty."""
        return -float(self.holding_cost @ self.opening + self.probability @ self.demand @ self.loss_penalty)

    @cached_property
    def ceiling(self) -> float:
        """A bound that needs no search: every shopper buys whichever nets more, their own or the best substitute."""
        net = self.sale_value - self.stock_cost
        best = np.maximum(net[0], net[1:].max(initial=-np.inf))
        sales = self.probability @ self.demand @ np.maximum(best + self.loss_penalty, 0)
        return self.idle_profit + float(sales + self.stock_cost @ self.opening)

    @cached_property
    def typical_price(self) -> float:
        """The scale of a sale's worth, for step sizes."""
        return float((self.sale_value[0] + self.loss_penalty).mean()) or 1.0

    @cached_property
    def typical_sales(self) -> Floats:
        """The scale of each scenario's sales of each product, substitutes included, for step sizes."""
        overflow = self.demand @ self.switching[0] if self.levels else 0.0
        return self.demand + 0.3 * overflow + 0.01 * (self.demand.mean() or 1.0)

    @cached_property
    def sellable(self) -> Floats:
        """No unit ordered beyond this many can ever sell."""
        asks = total = self.demand
        for matrix in self.switching:
            asks = asks @ matrix
            total = total + asks
        most = np.minimum(total, self.demand.sum(axis=1, keepdims=True)).max(axis=0)
        return np.maximum(most - self.opening, 0)

    @cached_property
    def most_useful(self) -> Floats:
        """The largest whole order worth placing."""
        return np.minimum(np.floor(self.room + ROUNDING), np.ceil(self.sellable))

    def enough_for(self, sold: Floats) -> Floats:
        """The smallest whole order that covers these sales in every scenario."""
        return np.maximum(np.ceil(sold.max(axis=0) - self.opening - ROUNDING), 0)

    def suppliers_used(self, order: Floats) -> Floats:
        """1 for each supplier that the order calls on, and 0 for the rest."""
        return (np.bincount(self.supplier, weights=order, minlength=len(self.order_cost)) > 0).astype(np.float64)

    def outlay(self, order: Floats) -> float:
        """What an order costs if none of it sells."""
        return float(self.stock_cost @ order + self.fixed_cost @ self.suppliers_used(order))
