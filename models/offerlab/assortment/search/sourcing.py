"""The routing bound's choice of suppliers and offers.

An undecided supplier is paid if its offers, and the time in stock that needs them, are worth its
fees. Two more multipliers let each supplier be judged alone. Every offer taken pays one for its
product, which is refunded once: a product has one supplier at most. Every offer taken also pays one
that is refunded `max_products` times. In a real order the refunds cover the payments.
"""

import numpy as np

from ...core.checks import Floats
from .lagrangian import Multipliers, OrderSide

MEMORY = 0.1  # How far a running mean moves in a round.
HALVINGS = 12


class Sourcing:
    """Running means over the rounds: whether each supplier is `used`, and whether each product is `available`."""

    def __init__(self, side: OrderSide) -> None:
        self._side, self._shop, shop = side, side.shop, side.shop
        self._undecided = side.box.undecided(shop) > 0
        self._needs_order = shop.opening == 0
        self._contested = np.zeros(len(shop.price))  # Where a product's multiplier lies between its two ends.
        self._taken = np.ones(len(side.box.high))
        # An offer in cases is all or nothing: being in stock at all takes its smallest order.
        offers, open_ = shop.offers, side.box.high > 0
        optional = self._needs_order & (side.without == 0) & (offers.total(open_ * 1.0) == 1)
        self._in_cases = optional[offers.product] & (offers.least > 1) & open_
        typical = (shop.probability @ shop.typical_sales)[offers.product]
        self._sensitivity = typical + offers.least**2 / typical  # Of an offer's value, to a step in its prices.
        self.used, self.available = np.ones(len(shop.order_cost)), np.ones(len(shop.price))

    def _decide(self, values: Floats) -> tuple[float, Floats, Floats]:
        """What the offers add at these values, which suppliers pay their way, and which offers are then taken."""
        shop, offers, without = self._shop, self._shop.offers, self._side.without
        # Below the first end a paid supplier would take the product, and above the second nobody would.
        sure = offers.highest(np.where(self._undecided[offers.supplier], -np.inf, values))
        most = np.maximum(offers.highest(values), without)
        least = np.maximum(np.maximum(sure, without), np.minimum(most, 0))
        multiplier = least + self._contested * (most - least)
        surplus = values - multiplier[offers.product]
        worth = np.bincount(offers.supplier, np.maximum(surplus, 0), len(self.used)) - shop.fixed_cost
        used = ~self._undecided | (worth > 0)
        taken = used[offers.supplier] & (surplus >= 0)
        return float(multiplier.sum() + np.maximum(worth, 0) @ self._undecided), used.astype(np.float64), taken * 1.0

    def _count_multiplier(self, values: Floats) -> float:
        """The lowest at which no more than `max_products` are taken."""
        offers, low, high = self._shop.offers, 0.0, max(float(values.max()), 0.0)
        for halving in range(HALVINGS):
            middle = (low + high) / 2 if halving else 0.0
            if offers.highest(self._decide(values - middle)[2]).sum() > self._shop.max_products:
                low = middle
            elif not (high := middle):
                break
        return high

    def value(self, multipliers: Multipliers, stocked: Floats, step: float) -> float:
        """The shop's side of the bound, given what having each product in stock is worth."""
        shop, offers, box = self._shop, self._shop.offers, self._side.box
        certain, values = self._side.values(multipliers)
        values += (stocked * self._needs_order)[offers.product]
        certain += stocked @ ~self._needs_order
        for_count = self._count_multiplier(values) if shop.counts_products else 0.0
        total, used, taken = self._decide(values - for_count)
        if offers.compete:
            self._contested = np.clip(self._contested + MEMORY / 2 * (offers.total(taken) - 1), 0, 1)
        self.used += MEMORY * (used - self.used)
        gradual = np.clip((values - for_count) / (step * self._sensitivity) + 0.5, 0, 1) * used[offers.supplier]
        self._taken += MEMORY * (np.where(self._in_cases, gradual, taken) - self._taken)
        self._side.smallest = offers.total(np.where(self._in_cases, self._taken * offers.least, box.low))
        open_to = np.where(self._in_cases | (for_count > 0), self._taken, self.used[offers.supplier] * (box.high > 0))
        self.available = np.where(self._needs_order, np.minimum(offers.total(open_to), 1), 1)
        return certain + total + (for_count * shop.max_products if for_count else 0.0)

    def placed(self, order: Floats) -> Floats:
        """Each product's order on the offer that was taken most, if its supplier was mostly used."""
        offers = self._shop.offers
        usable = (self.used[offers.supplier] > 0.5) * (self._side.box.high > 0)
        return offers.placed(order, offers.best(usable * (1 + self._taken))) * usable
