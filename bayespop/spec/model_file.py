"""Model files: finding them, reading them and laying one over another."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bayespop.errors import InputError, did_you_mean
from bayespop.files import shipped
from bayespop.inputs.text import read_text, unfenced

KINDS = ("fertility", "mortality", "migration")
DEFAULT_COMPONENT = "default"
_ADJUSTS = {
    "attraction": {"mean_rate"},
    "record_weight": {"mean_rate"},
    "size_power": {"rate_scale", "level_scale"},
    "record_power": {"level_scale"},
    "level_skew": {"mean_rate", "level_scale"},
}


def read_settings(source: str | Path, folder: Path = Path(), children: tuple[Path, ...] = ()) -> dict[str, Any]:
    """What a shipped model or a file says, laid over the file it extends."""
    path = _find(source, folder)
    if path.resolve() in children:
        raise InputError(f"{path.name} extends itself, by way of {children[-1].name}.\nRemove one `extends`.")
    try:
        settings = tomllib.loads(_unpasted(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}.\n"
            'Text goes in straight quotation marks ("tfr"), and numbers have a decimal point (1.7).'
        ) from None
    if not settings:
        raise InputError(f'{path.name} says nothing.\nSave it again, or write `extends = "default"` in it.')
    _anchor_files(settings, path.parent)
    if (parent := settings.pop("extends", None)) is None:
        return settings
    inherited = read_settings(str(parent), path.parent, (*children, path.resolve()))
    return overlay({key: value for key, value in inherited.items() if key not in ("name", "description")}, settings)


def _unpasted(text: str) -> str:
    """Without what copying from a web page adds: a code fence, and no-break spaces outside quotation marks."""
    text = unfenced(text)
    return re.sub(r"(\"\"\"[\s\S]*?\"\"\"|\".*?\"|'.*?')|[\xa0\u202f\u3000]", lambda found: found[1] or " ", text)


def _find(source: str | Path, folder: Path) -> Path:
    names = {path.stem: path for path in shipped("models").glob("*.toml")}
    if isinstance(source, str) and source in names:
        return names[source]
    if (path := folder / Path(source).expanduser()).is_file():
        return path
    raise InputError(
        f"There is no model file '{source}', and no shipped model of that name.\n{did_you_mean(str(source), names)}"
    )


def _anchor_files(settings: Any, folder: Path) -> None:
    """Make each `file` relative to the model file that names it."""
    if isinstance(settings, dict) and isinstance(settings.get("file"), str):
        settings["file"] = str((folder / settings["file"]).resolve())
    if isinstance(settings, dict | list):
        for inner in settings.values() if isinstance(settings, dict) else settings:
            _anchor_files(inner, folder)


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with others laid over them.

    Tables merge key by key. A prior is replaced whole, and so is a component whose `model`
    changes. Assumptions replace those on the same quantity, sex, citizenship and region, and join the
    rest; an empty list clears them.
    """
    merged = dict(base)
    if "years" in changes:  # it would otherwise lose to the first year that it is meant to replace
        merged.pop("first_year", None)
    for key, new in changes.items():
        old = merged.get(key)
        if key == "assumptions" and old and new and isinstance(new, list | tuple):
            stated = [_subject(view) for view in new]
            new = [*(view for view in old if _subject(view) not in stated), *new]
        elif isinstance(old, Mapping) and isinstance(new, Mapping):
            model = old.get("model", DEFAULT_COMPONENT)
            if "distribution" not in old | dict(new) and new.get("model", model) == model:  # type: ignore[operator]
                new = overlay(old, as_stated(new) if (key, model) == ("migration", DEFAULT_COMPONENT) else new)
        merged[key] = new
    return merged


def as_stated(migration: Mapping[str, Any]) -> dict[str, Any]:
    """The default migration's settings, so that a stated prior is not adjusted unless the adjustment is stated too."""
    priors = migration.get("priors")
    stated = priors if isinstance(priors, Mapping) else getattr(priors, "model_fields_set", ())
    return {constant: 0 for constant, adjusted in _ADJUSTS.items() if adjusted.intersection(stated)} | dict(migration)


def _subject(view: Any) -> Any:
    if not isinstance(view, Mapping | BaseModel):
        return view
    region = dict(view).get("region") or ()
    regions = sorted(map(str, region if isinstance(region, list | tuple) else [region]))
    return [*(dict(view).get(key) for key in ("quantity", "sex", "citizenship")), regions]
