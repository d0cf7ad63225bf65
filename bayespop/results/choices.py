"""Several quantities, sexes and ages asked for at once, as the single questions that they stand for."""

from itertools import product
from typing import Any, NamedTuple

from bayespop.results.quantities import QUANTITIES
from bayespop.results.request import Ages


class Choice(NamedTuple):
    """One quantity of one group of people."""

    quantity: str
    sex: str | None = None
    ages: Ages = None
    citizenship: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        """What narrows the quantity, as keyword arguments."""
        return {name: value for name, value in self._asdict().items() if name != "quantity" and value is not None}

    @property
    def labels(self) -> dict[str, str]:
        """The columns that tell its rows from those of other choices."""
        labels = {"quantity": self.quantity, "sex": self.sex or "both"}
        labels["ages"] = "all" if self.ages is None else str(self.ages)
        return labels | ({"citizenship": self.citizenship} if self.citizenship else {})


def _several(option: str, given: Any) -> list:
    if not isinstance(given, list | tuple):
        return [given]
    if option == "ages" and len(given) == 2 and not any(isinstance(end, str | tuple | list) for end in given):
        return [tuple(given)]  # two numbers are the ends of one range
    return [tuple(one) if isinstance(one, list) else one for one in given] or [None]


def choices(quantity: Any = None, **options: Any) -> list[Choice]:
    """Every combination, once. An option passes over a quantity that cannot take it, if another one can."""
    names = [name or "population" for name in _several("quantity", quantity)]
    found = []
    for name in names:
        lists = {}
        for option, given in options.items():
            able = [other for other in names if other in QUANTITIES and QUANTITIES[other].accepts(option)]
            lists[option] = _several(option, given) if name in able or not able else [None]
        found += [Choice(name, **dict(zip(lists, values, strict=True))) for values in product(*lists.values())]
    return list(dict.fromkeys(found))
