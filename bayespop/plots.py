"""Matplotlib plots of fits, forecasts and backtests. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayespop.report.accuracy import coverage, uncertainty
from bayespop.report.ages import interval_width, pyramid, schedule
from bayespop.report.fans import fan, overlay
from bayespop.report.fits import basis, coefficients, residuals

__all__ = [
    "basis",
    "coefficients",
    "coverage",
    "fan",
    "interval_width",
    "overlay",
    "pyramid",
    "residuals",
    "schedule",
    "uncertainty",
]
