"""The product lines of chapters 4 and 6."""

from typing import Any

import numpy as np
import pandas as pd

from .. import pricing
from ..core import checks

__all__ = ["five_customers", "stadium", "theatre", "theatre_seats"]


def five_customers() -> pricing.Problem:
    """The example of section 4.2 of the thesis: two products with two units each.

    >>> five_customers()
    pricing.Problem(5 customers, 2 products, 20 price points, ordered)
    """
    valuations = pd.DataFrame(
        {"Premium": [72, 66, 81, 92, 55], "Standard": [69, 0, 57, 61, 55]}, index=pd.RangeIndex(1, 6, name="customer")
    )
    return pricing.Problem(valuations, range(0, 100, 5), capacity=2, ordered=True)


def theatre_seats() -> pd.DataFrame:
    """The four kinds of seat in the Lope de Vega theatre, from chapter 6 of the thesis and its appendix.

    A valuation is 100 times a Beta(`alpha`, `beta`) draw. `thesis_price` is the published answer.

    >>> int(theatre_seats()["seats"].sum())
    733
    """
    return pd.DataFrame(
        {
            "seats": [342, 130, 114, 147],
            "lowest_price": [42, 38, 34, 32],
            "highest_price": [80, 76, 72, 70],
            "alpha": [3.3, 3.2, 2.5, 1.7],
            "beta": [1.8, 2.5, 3.1, 3.0],
            "thesis_price": [72, 62, 60, 50],
        },
        index=pd.Index(["Stalls", "Boxes", "First tier", "Second tier"], name="product"),
    )


def _audiences(alpha: Any, beta: Any, products: pd.Index, customers: int, audiences: int, seed: int) -> Any:
    random = np.random.default_rng(int(checks.number(seed, "seed", checks.COUNT)))
    shape = (int(checks.number(customers, "customers", checks.AT_LEAST_ONE)), len(products))
    tables = [
        pd.DataFrame((100 * random.beta(alpha, beta, shape)).round(2), columns=products)
        for _ in range(int(checks.number(audiences, "audiences", checks.AT_LEAST_ONE)))
    ]
    return tables if audiences > 1 else tables[0]


def theatre(customers: int = 1000, seed: int = 0, *, audiences: int = 1) -> pricing.Problem:
    """The theatre with simulated audiences. The house has 733 seats for every 1,000 customers.

    >>> theatre().valuations.iloc[0].tolist()
    [57.19, 30.35, 40.98, 4.52]
    """
    seats = theatre_seats()
    valuations = _audiences(seats["alpha"], seats["beta"], seats.index, customers, audiences, seed)
    grids = {row.Index: range(row.lowest_price, row.highest_price + 1, 2) for row in seats.itertuples()}
    return pricing.Problem(valuations, grids, capacity=seats["seats"] * customers // 1000, ordered=True)


def stadium(
    products: int = 8, price_points: int = 80, capacity: int | None = 65, *, customers: int = 717, seed: int = 0
) -> pricing.Problem:
    """A simulated venue with ordered blocks of seats. The defaults are the largest size in the thesis.

    The valuations slide from the theatre's best seats to its worst, and the price points are
    evenly spaced up to 100.

    >>> stadium()
    pricing.Problem(717 customers, 8 products, 80 price points, ordered)
    """
    count = int(checks.number(products, "products", checks.AT_LEAST_ONE))
    blocks = pd.Index([f"Block {number}" for number in range(1, count + 1)], name="product")
    valuations = _audiences(np.linspace(3.3, 1.7, count), np.linspace(1.8, 3, count), blocks, customers, 1, seed)
    grid = 100 * np.arange(1, checks.number(price_points, "price_points", checks.AT_LEAST_ONE) + 1) / price_points
    return pricing.Problem(valuations, grid, capacity=capacity, ordered=True)


def survey(products: int = 8, respondents: int = 1000, *, seed: int = 0) -> pricing.Problem:
    """A simulated survey of a line that never sells out. Some people would pay more for everything.

    >>> survey()
    pricing.Problem(1,000 customers, 8 products, 20 price points)
    """
    random = np.random.default_rng(seed)
    worth = np.linspace(60, 30, products) * random.lognormal(0, 0.3, (respondents, 1))
    return pricing.Problem((worth * random.lognormal(0, 0.2, worth.shape)).round(), range(5, 101, 5))


def coffee_makers() -> pricing.Problem:
    """A simulated survey of 200 people on our three coffee makers and a rival's, before any cost or rule.

    >>> coffee_makers().valuations.columns.tolist()
    ['Deluxe', 'Classic', 'Basic', 'Rival']
    """
    random = np.random.default_rng(0)
    worth = np.array([95, 85, 60, 80]) * random.lognormal(0, 0.3, (200, 1)) * random.lognormal(0, 0.2, (200, 4))
    columns = pd.Index(["Deluxe", "Classic", "Basic", "Rival"], name="product")
    return pricing.Problem(pd.DataFrame(worth.round(), columns=columns), range(20, 151, 5))
