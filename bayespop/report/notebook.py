"""How Model, Fit and Forecast show themselves in a notebook."""

from bayespop.components.specification import Specification
from bayespop.report import sentences, tables
from bayespop.report.pages import render
from bayespop.results.result import Result
from bayespop.sampling.fitted_model import FittedModel


def to_html(obj: Specification | FittedModel | Result) -> str:
    """A short summary, without scripts or colours of its own, so that it suits any notebook's theme."""
    problems: list[str] = []
    folded = None
    if isinstance(obj, Specification):
        title, shown, folded = f"Model: {obj.name}", [tables.components(obj)], tables.priors(obj)
        lines = [obj.description, *(f"Assumes {view}" for view in obj.assumptions)]
        lines += [f"Variants: {', '.join(obj.variants)}."] if obj.variants else []
    elif isinstance(obj, FittedModel):
        title, problems = f"Fit of '{obj.model.name}' to {obj.data.name}", obj.problems + obj.warnings
        lines = [f"Data up to {obj.data.last_year}; seed {obj.seed}."]
        lines += [f"Borrows strength from {', '.join(donor.name for donor in obj.donors)}."] if obj.donors else []
        shown, folded = [tables.convergence(obj)], tables.priors(obj.model, obj)
    elif isinstance(obj, Result):
        fit = obj.fit
        title = f"Forecast for {fit.data.name}, {fit.base_year}–{fit.base_year + obj.horizon}"
        problems, shown = fit.problems, tables.headlines(obj)
        lines = [sentences.answer(obj)[0], *(f"Assumes {view}" for view in fit.model.assumptions), *obj.notes]
        lines.append(f"Medians over 80% intervals, from {obj.draws:,} draws; seed {obj.seed}.")
    else:
        raise TypeError(f"There is no summary of a {type(obj).__name__}.")
    return render("notebook.html", title=title, problems=problems, lines=lines, tables=shown, priors=folded)
