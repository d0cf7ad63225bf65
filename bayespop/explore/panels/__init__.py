"""The figures that each part of the page shows, as JSON. The page only draws them."""

from bayespop.explore.panels.chances import chance, sources
from bayespop.explore.panels.compare import compare
from bayespop.explore.panels.figures import Query
from bayespop.explore.panels.population import population
from bayespop.explore.panels.priors import priors
from bayespop.explore.panels.views import views

__all__ = ["PANELS", "Query"]

PANELS = {panel.__name__: panel for panel in (views, population, priors, compare, chance, sources)}
