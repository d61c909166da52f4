"""Moves of several products at once, for when a shared limit leaves no room to move just one."""

from collections.abc import Iterator

import numpy as np

from ...core.checks import Floats
from .shop import Shop

MOST_PARTNERS = 4


def single_moves(shop: Shop, bought: Floats, stride: float) -> Iterator[tuple[int, float]]:
    """Offers and their new amounts: a stride up or down, nothing, a first order, or another supplier's."""
    offers, order = shop.offers, shop.offers.total(bought)[shop.offers.product]
    first_order = offers.round_up(np.where(order > 0, order, shop.mean_demand[offers.product]))
    own = [offers.round_up(bought + stride), offers.round_down(bought - stride), 0 * bought]
    fresh = [
        np.where(order > 0, offers.round_down(order), offers.least),
        first_order,
        offers.round_up(1.5 * first_order),
    ]
    amounts = np.minimum(np.where(bought > 0, own, fresh), shop.most_useful)
    for offer, options in enumerate(amounts.T.tolist()):
        may_drop = bought[offer] > 0 and not shop.must_order[offers.product[offer]]
        yield from ((offer, units) for units in sorted(set(options)) if units != bought[offer] and (units or may_drop))


def moved(shop: Shop, bought: Floats, *moves: tuple[int, float]) -> Floats:
    """The order with each move's product changed to its offer and amount."""
    result = bought.copy()
    for offer, units in moves:
        if shop.offers.compete:
            result[shop.offers.product == shop.offers.product[offer]] = 0
        result[offer] = units
    return result


class Exchanges:
    """Bundles of single moves that fit the limits together, chosen as if their gains added up."""

    def __init__(self, shop: Shop, bought: Floats, moves: list[tuple[int, float]], gains: Floats) -> None:
        offer, units = (np.array(column) for column in zip(*moves, strict=True))
        self._moves, self._gains, self._product = moves, gains, shop.offers.product[offer]
        before = shop.offers.best(bought)[self._product]
        takes = shop.use[:, offer] * units - shop.use[:, before] * bought[before]
        self._takes = np.vstack([takes, (units > 0) * 1.0 - (bought[before] > 0)])
        self._slack = np.append(shop.capacity - shop.use @ bought, shop.max_products - np.count_nonzero(bought))
        self._fresh = np.ones(len(moves), bool)  # A move's gain is stale once its product has changed.

    def _bundle(self, lead: int) -> list[int]:
        """A move, the cheapest moves that make room for it, and the best that use the room left."""
        bundle, slack = [lead], self._slack - self._takes[:, lead]
        free = self._fresh & (self._product != self._product[lead])
        for _ in range(MOST_PARTNERS):
            left, short = slack[:, None] - self._takes, slack < 0
            if short.any():
                eased = (1 - np.minimum(left[short], 0) / slack[short, None]).mean(axis=0)
                useful = free & (eased > 0) & (left[~short] >= 0).all(axis=0)
                score = self._gains / np.maximum(eased, 1e-9)
            else:
                useful, score = free & (self._gains > 0) & (left >= 0).all(axis=0), self._gains
            if not useful.any():
                break
            bundle.append(partner := int(np.where(useful, score, -np.inf).argmax()))
            slack, free = left[:, partner], free & (self._product != self._product[partner])
        return bundle if (slack >= 0).all() else []

    def __iter__(self) -> Iterator[list[int]]:
        """The most promising first. Each is built afresh, because those before it may have been made."""
        bundles = [self._bundle(lead) for lead in range(len(self._moves))]
        promise = [self._gains[bundle].sum() if bundle else -np.inf for bundle in bundles]
        seen = {frozenset[int]()}
        for lead in np.argsort(promise, kind="stable")[::-1]:
            if self._fresh[lead] and (bundle := frozenset(self._bundle(int(lead)))) not in seen:
                seen.add(bundle)
                yield sorted(bundle)

    def made(self, bundle: list[int]) -> None:
        """Take note that a bundle is now part of the order."""
        self._slack = self._slack - self._takes[:, bundle].sum(axis=1)
        self._fresh &= ~np.isin(self._product, self._product[bundle])
