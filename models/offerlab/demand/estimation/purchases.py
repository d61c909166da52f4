"""Fits a logit to purchases, by Newton's method on the log-likelihood."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core import checks
from ...core.checks import Floats, Ints
from ...errors import InputError
from ..fits import LogitFit

FLAG = checks.Rule(0, 1, whole=True)
COLLINEAR = 1e-7  # Nearer than this to dependent columns, the curvature has no correct digits.
ROWS_A_ROUND = 200
NEWTON_STEPS = 200


@dataclass(frozen=True)
class _Choices:
    """Each option's features less those of the option chosen, one situation after another."""

    differences: Floats
    starts: Ints
    sizes: Ints

    def chances(self, coefficients: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and each option's probability."""
        utilities = self.differences @ coefficients
        best = np.maximum.reduceat(utilities, self.starts)
        weights = np.exp(utilities - best.repeat(self.sizes))
        totals = np.add.reduceat(weights, self.starts)
        return -float((best + np.log(totals)).sum()), weights / totals.repeat(self.sizes)

    def slope_and_curvature(self, chances: Floats) -> tuple[Floats, Floats]:
        """The gradient of the log-likelihood, and its Hessian with the sign changed."""
        weighted = self.differences * chances[:, None]
        means = np.add.reduceat(weighted, self.starts)
        return -means.sum(axis=0), weighted.T @ self.differences - means.T @ means


def _numbers(table: pd.DataFrame, name: Hashable, rule: checks.Rule) -> Floats:
    values = table[name]
    kind = pd.api.types.infer_dtype(values)
    if kind == "boolean":
        values = values.astype("Float64")
    elif kind in ("string", "categorical"):
        fix = "Use True or 1 on the row chosen" if rule is FLAG else "Use numbers, or pandas.get_dummies for labels"
        raise InputError(
            f"table, column {checks.shown(name)}, holds labels such as {checks.shown(values.iat[0])}. {fix}."
        )
    return checks.cells(values.to_frame(), "table", rule).to_numpy()[:, 0]


def _read(table: pd.DataFrame, situation: Hashable, chosen: Hashable, features: pd.Index) -> _Choices:
    checks.unique(table.columns, "table", "column")
    for argument, name in (("situation", situation), ("chosen", chosen), *(("features", name) for name in features)):
        if not isinstance(name, Hashable) or name not in table.columns:
            raise InputError(
                f"{argument} names {checks.shown(name)}, which is not a column of table."
                f"{checks.suggestion(name, table.columns)} Use one of {checks.listed(table.columns)}."
            )
    if table.empty or features.empty:
        raise InputError(
            f"{'table' if table.empty else 'features'} is empty. Give at least one choice and one feature."
        )
    codes, labels = pd.factorize(table[situation])
    if (codes < 0).any():
        row = checks.shown(table.index[codes.argmin()])
        raise InputError(f"table, row {row}, column {checks.shown(situation)}, is empty. Name its situation.")
    picked = _numbers(table, chosen, FLAG)
    counts = np.bincount(codes, picked)
    for faulty, fault, fix in (
        (counts == 0, "no choice", "Mark one row. If the shopper bought nothing, add a row for that and mark it."),
        (counts > 1, "more than one choice", "Give each purchase its own situation, with one row marked."),
    ):
        if faulty.any():
            raise InputError(f"table has {fault} in situation {checks.listed(labels[faulty])}. {fix}")
    order = np.argsort(codes, kind="stable")
    values = np.column_stack([_numbers(table, name, checks.Rule(-1e100, 1e100))[order] for name in features])
    sizes = np.bincount(codes)
    values -= values[picked[order] == 1].repeat(sizes, axis=0)
    return _Choices(values, sizes.cumsum() - sizes, sizes)


def _check_independent(differences: Floats, features: pd.Index) -> None:
    _, strengths, directions = np.linalg.svd(np.linalg.qr(differences, mode="r"))
    if len(strengths) < len(features) or strengths[-1] < COLLINEAR * strengths[0]:
        raise InputError(
            f"The features {checks.listed(features[np.abs(directions[-1]) > 1e-4])} are collinear: within a "
            "situation, one follows from the others. Drop one. Among brand columns, leave one out as the base."
        )


def _separating(differences: Floats) -> Floats | None:
    """Coefficients under which no option beats the one chosen and some lose to it, if there are any.

    Along them the likelihood rises for ever. They solve a linear program with a constraint a row,
    of which only those found broken are ever written down.
    """
    from scipy.optimize import linprog

    alone = (differences.max(axis=0) <= 0) | (differences.min(axis=0) >= 0)
    if alone.any():
        return alone * 1.0
    rows = differences[differences.any(axis=1)]
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    total, written = rows.sum(axis=0), np.zeros(len(rows), dtype=bool)
    while True:
        direction = linprog(total, A_ub=rows[written], b_ub=np.zeros(written.sum()), bounds=(-1, 1)).x
        leads = rows @ direction
        broken = np.flatnonzero((leads > 1e-9) & ~written)
        if not len(broken):
            return direction if leads.min() < -1e-6 else None
        worst = np.argpartition(-leads[broken], min(ROWS_A_ROUND, len(broken) - 1))[:ROWS_A_ROUND]
        written[broken[worst]] = True


def _maximise(choices: _Choices) -> tuple[Floats, Floats, float]:
    """The coefficients, their covariance and the log-likelihood, which is concave."""
    coefficients = np.zeros(choices.differences.shape[1])
    value, chances = choices.chances(coefficients)
    for _ in range(NEWTON_STEPS):
        slope, curvature = choices.slope_and_curvature(chances)
        try:
            covariance = np.linalg.inv(curvature).astype(np.float64)
        except np.linalg.LinAlgError:
            break
        step = covariance @ slope
        if abs(slope @ step) < 1e-14 and (covariance.diagonal() > 0).all():
            return coefficients, covariance, value
        while (trial := choices.chances(coefficients + step))[0] < value - 1e-12 * abs(value):
            step /= 2
        coefficients, (value, chances) = coefficients + step, trial
    raise InputError(
        "The fit does not settle: the features are nearly collinear, or nearly separate the choices. Drop one."
    )


def fit_logit(table: Any, *, situation: Hashable, chosen: Hashable, features: Any) -> LogitFit:
    """Fit a logit by maximum likelihood: an option's utility is the sum of coefficient × feature.

    No constant is added. For brand effects, give a 0/1 column for every brand but one.

    Parameters
    ----------
    table
        One row for each option of each situation, in any order. Situations may differ in their options.
    situation
        The column that says which rows were on offer together.
    chosen
        The column with True or 1 on the one row of each situation that was chosen.
    features
        The columns of numbers that utility depends on.

    Raises
    ------
    InputError
        If features are collinear, if they separate the choices perfectly, or if a situation has
        no choice or several.

    Examples
    --------
    Three shoppers in four take the cheaper of two products, so a unit of price costs ln 3.

    >>> table = {"trip": [1, 1, 2, 2, 3, 3, 4, 4], "price": [1, 2] * 4, "bought": [1, 0, 1, 0, 1, 0, 0, 1]}
    >>> fit_logit(table, situation="trip", chosen="bought", features=["price"])
    Logit fitted to 4 choices; log-likelihood -2.25
    Feature  Coefficient  Standard error
    price         -1.099           1.155
    """
    names = pd.Index(list(features) if checks.is_sequence(features) else [features])
    checks.unique(names, "features", "feature")
    choices = _read(checks.frame(table, "table"), situation, chosen, names)
    units = np.linalg.norm(choices.differences, axis=0)
    if (units == 0).any():
        raise InputError(
            f"The feature {checks.listed(names[units == 0])} never varies within a situation, so it is collinear with "
            "the situation and cannot explain a choice. Drop it, or multiply it by a feature of the options."
        )
    np.divide(choices.differences, units, out=choices.differences)
    _check_independent(choices.differences, names)
    if (direction := _separating(choices.differences)) is not None:
        raise InputError(
            f"There is perfect separation: by {checks.listed(names[np.abs(direction) > 1e-9])} alone, no option ever "
            "beats the one chosen, so a coefficient would be infinite. Drop the feature, or add choices that go "
            "against it. A brand that nobody chose has this effect."
        )
    coefficients, covariance, log_likelihood = _maximise(choices)
    return LogitFit(
        coefficients=pd.Series(coefficients / units, index=names, name="coefficient"),
        standard_errors=pd.Series(np.sqrt(covariance.diagonal()) / units, index=names, name="standard_error"),
        covariance=pd.DataFrame(covariance / np.outer(units, units), index=names, columns=names),
        log_likelihood=log_likelihood,
        situations=len(choices.sizes),
    )
