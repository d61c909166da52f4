"""Data for chapter 8."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import checks

KETTLE_BUYERS = pd.DataFrame(
    {
        "body=steel": [0.3, 1.2],
        "quiet": [0.2, 1.0],
        "price": [-0.12, -0.05],
        "purchase": [3.5, 1.0],
        "share": [0.7, 0.3],
    }
).rename_axis("segment")


def simulated_conjoint(segments: Any = None, *, people: int = 300, tasks: int = 10, seed: int = 0) -> pd.DataFrame:
    """A simulated conjoint study of kettles. Each task shows three, drawn at random, and "none".

    Parameters
    ----------
    segments
        One row a segment, with the columns of `KETTLE_BUYERS`, which is the default: the true
        coefficients, and the segment's ``share``.
    people, tasks
        How many respondents there are, and how many choices each makes.
    seed
        Fixes the draw.

    Returns
    -------
    DataFrame
        One row for each ``respondent``, ``task`` and option: ``body`` (plastic, steel or none),
        ``quiet``, ``price`` (20 to 60 dollars), ``chosen``, and the respondent's true ``segment``.

    Examples
    --------
    >>> study = simulated_conjoint(people=2, tasks=3)
    >>> len(study), int(study["chosen"].sum())
    (24, 6)
    """
    truth = KETTLE_BUYERS if segments is None else checks.frame(segments, "segments")
    people = int(checks.number(people, "people", checks.AT_LEAST_ONE))
    shape = people, int(checks.number(tasks, "tasks", checks.AT_LEAST_ONE)), 4
    random = np.random.default_rng(seed)
    respondent, task, option = np.indices(shape).reshape(3, -1)
    segment = random.choice(len(truth), people, p=truth["share"])[respondent]
    steel, quiet = random.integers(2, size=(2, len(option)))
    price, kettle = random.choice([20, 30, 40, 50, 60], len(option)), option < 3
    tastes = truth[["body=steel", "quiet", "price", "purchase"]].to_numpy()[segment]
    utility = kettle * (tastes * np.column_stack([steel, quiet, price, kettle])).sum(axis=1)
    best = (utility + random.gumbel(size=len(option))).reshape(-1, 4).argmax(axis=1)
    return pd.DataFrame(
        {
            "respondent": respondent + 1,
            "task": task + 1,
            "body": np.where(kettle, np.where(steel, "steel", "plastic"), "none"),
            "quiet": np.where(kettle, quiet, np.nan),
            "price": np.where(kettle, price, np.nan),
            "chosen": option == best.repeat(4),
            "segment": truth.index[segment],
        }
    )
