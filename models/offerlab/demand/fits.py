"""What the two estimators return."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import pandas as pd

from ..core.text import Table


class _Shown(ABC):
    @abstractmethod
    def _table(self) -> Table: ...

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class LogitFit(_Shown):
    """A logit fitted by `fit_logit`.

    Attributes
    ----------
    coefficients
        The utility of one more unit of each feature (β).
    standard_errors
        From the curvature of the log-likelihood, with situations taken as independent.
    covariance
        Of the coefficients.
    log_likelihood
        At its maximum.
    situations
        How many choices were observed.
    """

    coefficients: pd.Series
    standard_errors: pd.Series
    covariance: pd.DataFrame
    log_likelihood: float
    situations: int

    def _table(self) -> Table:
        table = pd.DataFrame({"coefficient": self.coefficients, "standard_error": self.standard_errors})
        caption = f"Logit fitted to {self.situations:,} choices; log-likelihood {self.log_likelihood:,.2f}"
        return Table(table.rename_axis("feature"), caption, formats="#.4g")


@dataclass(frozen=True, eq=False, repr=False)
class SubstitutionFit(_Shown):
    """An exogenous model fitted by `fit_substitution`.

    Attributes
    ----------
    first_choice
        Each product's first-choice demand (d_j, units a period).
    delta
        The share of shoppers who try another product (δ).
    delta_interval
        The two ends of a 95% profile-likelihood interval for δ.
    substitution
        The matrix w_kj at these estimates, ready for `assortment.Problem`.
    log_likelihood
        At its maximum.
    dispersion
        The variance of sales over that of Poisson counts. Above 1, the interval is widened to match.
    """

    first_choice: pd.Series
    delta: float
    delta_interval: tuple[float, float]
    substitution: pd.DataFrame
    log_likelihood: float
    dispersion: float

    def _table(self) -> Table:
        low, high = self.delta_interval
        table = self.first_choice.rename("first-choice demand a period").rename_axis("product")
        return Table(table, f"δ is {self.delta:.2f} (95% interval {low:.2f} to {high:.2f})")
