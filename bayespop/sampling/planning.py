"""Before any sampling: a fit's years and donors, and which posteriors an earlier fit can give it."""

import json
from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from bayespop.components import fingerprint
from bayespop.components.specification import Specification
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.sampling.fitted_model import FittedModel
from bayespop.seeds import settle

REWEIGHTED = "reweighted"  # the attribute of a posterior that was resampled for other priors, not sampled


def plan(
    model: Specification,
    data: Data,
    seed: int | None,
    first_year: int | None,
    borrow: Sequence[Data] | None,
    reuse: FittedModel | None,
) -> FittedModel:
    """A fit with only the posteriors that need no sampling. Data that will not do are refused here."""
    if first_year is not None:
        model = from_year(model, first_year)
    elif reuse is not None:
        model, first_year = _inherited_years(model, reuse)
    donors = tuple(_cut(donor, data) for donor in (inherited_donors(model, reuse) if borrow is None else borrow))
    if donors and not _borrows(model):
        raise InputError(
            f"No component of '{model.name}' can borrow strength.\nUse the default fertility or mortality."
        )
    fit = FittedModel(
        model, data, settle(reuse.seed if reuse is not None and seed is None else seed), {}, first_year, donors
    )
    for kind, component in fit.components.items():
        if not model.projection.uses(kind):
            fit.posteriors[kind] = xr.DataTree()
            continue
        component.check(fit.window(kind))
        if reuse is not None and kind in reuse.posteriors and _holds(reuse, fit, kind):
            fit.posteriors[kind] = reuse[kind]
    return fit


def completed(fit: FittedModel, sampled: dict[str, xr.DataTree]) -> FittedModel:
    """A planned fit with the posteriors that it lacked."""
    for kind, tree in sampled.items():
        if isinstance(tree, xr.DataTree) and (code := _sampled_code(fit.model, kind)):
            tree.attrs["code"] = code
    return replace(fit, posteriors={kind: (fit.posteriors | sampled)[kind] for kind in fit.components})


def from_year(model: Specification, first_year: int) -> Specification:
    """The model with every component starting in this year."""
    return model.replace(**{kind: {"first_year": first_year} for kind in model.components})


def _inherited_years(model: Specification, earlier: FittedModel) -> tuple[Specification, int | None]:
    """An earlier fit's first year serves unless the model gives another, or a component states its number of years."""
    first = earlier.first_year
    if first is None or any(new.first_year not in (None, first) for new in model.components.values()):
        return model, None
    heirs = {
        kind: {"first_year": first}
        for kind, new in model.components.items()
        if new.first_year or "years" not in new.model_fields_set
    }
    return model.replace(**heirs), first if len(heirs) == len(model.components) else None


def inherited_donors(model: Specification, earlier: FittedModel | None) -> tuple[Data, ...]:
    """An earlier fit's donors, if this model can use them."""
    return earlier.donors if earlier is not None and _borrows(model) else ()


def _borrows(model: Specification) -> bool:
    return any(component.borrows for component in model.components.values())


def _cut(donor: Data, target: Data) -> Data:
    """A donor may show nothing later than the target's last year, or a backtest would see the future."""
    try:
        donor = donor.between(None, min(donor.last_year, target.last_year))
    except InputError as error:
        raise InputError(f"The donor {donor.name} cannot be used. {error}") from None
    if donor.equals(target):
        raise InputError(f"The donor {donor.name} holds the target's own data, which would count twice.\nLeave it out.")
    return donor


def posterior_key(model: Specification, kind: str) -> str:
    """All that a component's posterior depends on, besides the data and donors."""
    component = getattr(model, kind)
    own = component.sampled_settings() | ({"years": None} if component.first_year else {})
    settings = [own, model.sampler.model_dump(), model.projection.max_age, _sampled_code(model, kind)]
    settings += [model.coverage.at_medians().model_dump()]
    return json.dumps([kind, model.projection.uses(kind), *settings], sort_keys=True, default=str)


def _sampled_code(model: Specification, kind: str) -> str:
    """A user's component can be edited while its name and settings stay the same."""
    return fingerprint.of_own_code(type(getattr(model, kind)), but=("check", "fitted", "simulate"))


def _holds(earlier: FittedModel, wanted: FittedModel, kind: str) -> bool:
    """Whether sampling this component again would only repeat an earlier fit."""
    same_donors = len(earlier.donors) == len(wanted.donors) and all(map(Data.equals, earlier.donors, wanted.donors))
    code = _sampled_code(wanted.model, kind)
    return (
        REWEIGHTED not in earlier[kind].attrs
        and earlier[kind].attrs.get("code", code) == code
        and posterior_key(earlier.model, kind) == posterior_key(wanted.model, kind)
        and (same_donors or not wanted.components[kind].borrows)
        and earlier.data.equals(wanted.data)
        and (earlier.model.projection == wanted.model.projection or earlier.closed.equals(wanted.closed))
    )
