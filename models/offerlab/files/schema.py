"""Version 1 of the format: the tables, columns and settings of each model.

Files of this version must open for good. Add to it only what an older file may leave out, and raise
`VERSION` whenever a written file would mean something else to an older reader.
"""

import math
from dataclasses import dataclass

from .. import assortment, joint, pricing
from ..assortment.problem import LEVELS, LIMIT, UNITS, WEIGHT
from ..core.checks import AMOUNT, COUNT, SHARE
from ..core.market import VALUATION
from ..pricing.problem import CAPACITY
from .numerals import Quantity

VERSION = 1

Problem = assortment.Problem | joint.Problem | pricing.Problem

MONEY = Quantity(AMOUNT)
PRICE_POINT = Quantity(AMOUNT, empty=math.nan)
WILLINGNESS = Quantity(VALUATION, empty=math.nan, no_answer=True)
DEMAND = Quantity(UNITS)
PORTION = Quantity(SHARE, share=True)
SWITCHING = Quantity(SHARE, empty=0.0, share=True, no_answer=True)
CEILING = Quantity(LIMIT, empty=math.inf)
WHOLE = Quantity(COUNT)


@dataclass(frozen=True)
class Setting:
    """A row of the settings table. Without a quantity, it is yes or no."""

    quantity: Quantity | None
    note: str


@dataclass(frozen=True)
class Model:
    """What the file of one model holds."""

    kind: type[Problem]
    required: tuple[str, ...]
    optional: tuple[str, ...]
    columns: dict[str, Quantity]
    settings: dict[str, Setting]


MODELS = {
    "pricing": Model(
        pricing.Problem,
        required=("valuations", "price_points"),
        optional=("settings", "products"),
        columns={"capacity": Quantity(CAPACITY, empty=math.inf)},
        settings={"ordered": Setting(None, "yes if prices may not rise from one row of products to the next")},
    ),
    "joint": Model(
        joint.Problem,
        required=("products", "valuations", "price_points"),
        optional=("settings",),
        columns=dict.fromkeys(("unit_cost", "holding_cost", "order_cost", "size"), MONEY),
        settings={
            "max_products": Setting(WHOLE, "The most products to stock. Empty means no limit."),
            "space": Setting(CEILING, "The cap on size × stock. Empty means no limit."),
            "budget": Setting(CEILING, "The cap on unit cost × stock. Empty means no limit."),
        },
    ),
    "assortment": Model(
        assortment.Problem,
        required=("products", "suppliers", "substitution"),
        optional=("settings", "scenarios"),
        columns={
            "price": MONEY,
            "unit_cost": MONEY,
            "demand": DEMAND,
            "max_order": CEILING,
            "shelf_space": CEILING,
            "holding_cost": MONEY,
            "defect_rate": PORTION,
            "defect_cost": MONEY,
            "opening_stock": DEMAND,
        },
        settings={
            "theta": Setting(Quantity(WEIGHT, share=True), "Goodwill lost with a substitute sale, in margins"),
            "levels": Setting(Quantity(LEVELS), "How many substitutes a shopper tries"),
            "lost_sale_penalty": Setting(
                Quantity(WEIGHT, share=True),
                "Goodwill lost with a shopper who leaves, in margins. Empty means the larger of 2 × theta and 1.",
            ),
        },
    ),
}
SUPPLIER_COLUMNS = {"order_cost": MONEY, "selection_cost": MONEY}
TABLES = ("settings", "products", "suppliers", "substitution", "scenarios", "valuations", "price_points")
HEADINGS = ("customer", "audience", "arrival_time", "product", "price", "level", "scenario", "probability")
