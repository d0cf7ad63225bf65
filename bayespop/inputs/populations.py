"""Many populations' data, for learning from."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bayespop.errors import InputError
from bayespop.inputs.collect import table_files
from bayespop.inputs.data import Data
from bayespop.inputs.folder import read_data

Source = str | Path | Data


def read_populations(sources: Sequence[Source], last_year: int | None, tell: Callable[[str], None]) -> list[Data]:
    """Each source up to `last_year`. A folder of data folders stands for them all. Every fault is named at once."""
    each = [one for source in sources for one in _within(source)]
    populations: list[Data] = []
    faults = []
    for number, source in enumerate(each):
        tell(f"{number / len(each):.0%}")
        try:
            data = source if isinstance(source, Data) else read_data(source)
            data = data.between(None, min(data.last_year, data.last_year if last_year is None else last_year))
            if twin := next((other for other in populations if other.population.equals(data.population)), None):
                raise InputError(f"It holds the same people as {twin.name}, who would count twice.\nLeave one out.")
            populations.append(data)
        except InputError as error:
            faults.append(f"{source.name if isinstance(source, Data) else source} cannot be learned from. {error}")
    if faults:
        raise InputError("\n".join(faults))
    return populations


def _within(source: Source) -> list[Source]:
    if isinstance(source, Data) or not (folder := Path(source).expanduser()).is_dir() or _holds_data(folder):
        return [source]
    return [inner for inner in sorted(folder.iterdir()) if inner.is_dir() and _holds_data(inner)] or [source]


def _holds_data(folder: Path) -> bool:
    return bool({"population", "deaths", "births"} & table_files(folder).keys())
