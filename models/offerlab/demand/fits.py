"""What the two estimators return."""

from dataclasses import dataclass

import pandas as pd

from ..core.text import Table
from .estimation.shown import Shown
from .estimation.substitution_fit import SubstitutionFit as SubstitutionFit


@dataclass(frozen=True, eq=False, repr=False)
class LogitFit(Shown):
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
