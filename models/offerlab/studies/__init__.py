"""The computational studies. Each returns a tidy table, uses every core and caches its solves."""

from .assortment import self_service_study, theta_study, theta_study_in_thesis, uncertain_demand_study
from .honest_prices import survey_prices
from .joint import foresight_study, line_length_study, price_grid_study
from .pricing import pricing_methods, theatre_fits
from .shops import solve_all
from .summary import summarise
from .survey import resample_survey, survey_study

__all__ = [
    "foresight_study",
    "line_length_study",
    "price_grid_study",
    "pricing_methods",
    "resample_survey",
    "self_service_study",
    "solve_all",
    "summarise",
    "survey_prices",
    "survey_study",
    "theatre_fits",
    "theta_study",
    "theta_study_in_thesis",
    "uncertain_demand_study",
]
