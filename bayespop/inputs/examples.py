"""The data folders that come with bayespop."""

from bayespop.errors import InputError, did_you_mean
from bayespop.files import shipped
from bayespop.inputs.data import Data
from bayespop.inputs.folder import read_data


def example(name: str = "denmark") -> Data:
    """Real counts for Denmark, 1974-2012; or one of two made-up countries.

    "simulated" has gross flows and covariates, and "simulated-regions" has twelve regions.
    """
    names = [table.parent.name for table in shipped("data").glob("*/population.csv*")]
    if name not in names:
        raise InputError(f"There is no example '{name}'. {did_you_mean(name, names)}")
    return read_data(shipped("data") / name)
