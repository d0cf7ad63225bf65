"""What every check gives."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

Status = Literal["ok", "warning", "failure", "skipped"]


@dataclass(frozen=True, eq=False)
class Check:
    """One check of one component, or of the forecast as a whole.

    A failure means that the intervals cannot be trusted. A warning is worth a look, but is often
    met with in a sound forecast.
    """

    name: str
    component: str  # "fertility", "mortality", "migration", "regions" or "forecast"
    status: Status
    finding: str
    advice: str = ""  # what to try, unless all is well
    table: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
