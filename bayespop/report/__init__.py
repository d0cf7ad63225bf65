"""Plots, the HTML report and notebook summaries."""
