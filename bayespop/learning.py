"""`bp.learn`: a model whose priors come from many populations."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from bayespop import __version__
from bayespop.errors import ConvergenceWarning, InputError
from bayespop.files import replacing
from bayespop.inputs.arrays import close_ages
from bayespop.inputs.data import Data
from bayespop.inputs.populations import Source, read_populations
from bayespop.inputs.registration import is_registered
from bayespop.model import Model
from bayespop.running.progress import status_board
from bayespop.sampling.learning import learn_settings
from bayespop.seeds import settle
from bayespop.spec.writing import model_text

_FEWEST = 3


def learn(
    folders: Sequence[Source] | Source,
    last_year: int | None = None,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Model:
    """The default model, with priors that are the posterior predictive distribution for one more population.

    `folders` are data folders, folders of them, or Data. No year after `last_year` is used. With `out`,
    the model is also written there as a model file, which says what it was learned from.
    """
    seed = settle(seed)
    with status_board(["reading"], progress) as tell:
        populations = read_populations(
            [folders] if isinstance(folders, Source) else folders, last_year, tell["reading"]
        )
    if len(populations) < _FEWEST:
        raise InputError(
            f"Learning how populations differ takes at least {_FEWEST}, and {len(populations)} were given.\n"
            "Give more data folders, or forecast with --borrow to lean on one or two."
        )
    populations = [_usable(data) for data in populations]
    registered = [is_registered(data) for data in populations]
    learned = learn_settings(populations, registered, seed, workers, scheduler, progress)

    last = max(data.last_year for data in populations)
    model = Model(
        name="learned" if out is None else Path(out).stem,
        description=f"Priors learned from {len(populations)} populations, up to {last}",
        **{kind: settings for kind, (settings, _) in learned.items()},
    )
    heading = [f"Learned by bayespop {__version__}, with seed {seed}, from the years up to {last}.", ""]
    for counted, kind in (
        (True, "Registered counts, which alone give the size of passing noise"),
        (False, "Estimates"),
    ):
        if names := [data.name for data, its in zip(populations, registered, strict=True) if its == counted]:
            heading += [f"{kind}: {', '.join(names)}.", ""]
    if not any(registered):
        heading += ["None has the chance of registered counts, so passing noise keeps the shipped priors.", ""]
    for kind in model.components:
        figures = learned[kind][1]
        heading.append(f"The model of {kind} across them: {figures}.")
        if figures and not figures.converged:
            heading.append(problem := f"The world model of {kind} has NOT CONVERGED, so its priors are imprecise.")
            warnings.warn(f"{problem} ({figures}.) Try another seed, or more populations.", ConvergenceWarning, 2)
    if out is not None:
        with replacing(Path(out).expanduser()) as draft:
            draft.write_text(model_text(heading, model.description, model.components), encoding="utf-8")
    return model


def _usable(data: Data) -> Data:
    """The data as components see them. What any would refuse is refused now, before the others have run."""
    closed = close_ages(data)
    try:
        for component in Model().components.values():
            component.check(component.window(closed))
    except InputError as error:
        raise InputError(f"{data.name} cannot be learned from. {error}") from None
    return closed
