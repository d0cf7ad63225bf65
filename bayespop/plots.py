"""Matplotlib plots of fits, forecasts and backtests. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayespop.report.fans import fan, overlay

__all__ = ["fan", "overlay"]
