"""A plan as one page for the person who must approve it."""

from .page import Report, report

__all__ = ["Report", "report"]
