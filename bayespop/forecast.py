"""The public `Forecast`: a result that can be saved and shown."""

from pathlib import Path
from typing import Any

from bayespop.results.exports import export
from bayespop.results.result import Result
from bayespop.results.result_file import save


class Forecast(Result):
    """Draws of a population's future. `forecast["stocks/population"]` reads the result's tree."""

    fit: Any  # a `Fit`, whose module imports this one

    def save(self, path: str | Path, *, keep: str = "all") -> None:
        """Write the forecast with its fit, model and data to one NetCDF file.

        With `keep="fit"` the file holds the summaries in place of the draws, and is far smaller.
        The same draws are projected again from the seed when the loaded forecast first needs them.
        """
        save(self, path, keep)

    def export(self, path: str | Path, format: str | None = None, *, location: int | None = None) -> None:
        """Write the usual tables as one workbook (.xlsx), or every draw as Parquet (.parquet).

        With `format="bayesPop"`, `path` is a folder for the trajectories that R's bayesPop reads,
        and `location` is the UN's number for the country.
        """
        export(self, Path(path).expanduser(), format, location)

    def report(self, path: str | Path, command: str | None = None, *, map: str | Path | None = None) -> None:
        """Write the HTML report. `command` is shown in it as what made the forecast.

        `map` is a GeoJSON file of the regions, from which maps of their growth are drawn.
        """
        from bayespop.report.html import write_report
        from bayespop.report.maps import read_outlines

        write_report(self, path, command, None if map is None else read_outlines(map, self.fit.data.regions))

    def _repr_html_(self) -> str:
        from bayespop.report.notebook import to_html

        return to_html(self)
