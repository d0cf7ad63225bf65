"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Source = Annotated[
    Path | None,
    Argument(metavar="[DATA]", help="A data folder or a saved forecast.nc. Left out, the embedded example."),
]
Saved = Annotated[Path, Argument(metavar="FORECAST", help="A saved forecast.nc, or the folder that holds it.")]
ModelName = Annotated[str | None, Option("--model", metavar="NAME|FILE", help="A shipped model or a model file.")]
Variant = Annotated[str | None, Option(metavar="NAME", help="A variant in the model file.")]
FirstYear = Annotated[int | None, Option(metavar="YEAR", help="The first year of data used.")]
LastYear = Annotated[int | None, Option(metavar="YEAR", help="The last year of births and deaths used.")]
Horizon = Annotated[int, Option(metavar="YEARS", help="Years to forecast.")]
Draws = Annotated[int, Option(metavar="N", help="Paths to simulate.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same draws.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use. Left out, all.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")]
Sexes = Annotated[
    list[str] | None, Option(metavar="SEX", help="female, male or both; repeat for more. Left out, both.")
]
Ages = Annotated[
    list[str] | None,
    Option(metavar="AGES", help="Such as 65+ or 20-64; repeat for more. For a ratio, the working ages."),
]
Regions = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A region or a parent, by code or name. Repeat for the sum of several."),
]
Map = Annotated[
    Path | None, Option("--map", metavar="FILE.geojson", help="The regions' outlines, for maps in the report.")
]
Borrow = Annotated[
    list[Path] | None,
    Option(metavar="FOLDER", help="A similar population to borrow strength from; repeat for more."),
]
