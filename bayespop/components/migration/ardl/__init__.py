"""Gross flows driven by the economy, after Calian and Harðarson (2015). docs/ardl.md describes it."""

from bayespop.components.migration.ardl.component import Ardl

__all__ = ["Ardl"]
