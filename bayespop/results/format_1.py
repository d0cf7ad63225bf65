"""Fits saved in format 1, whose default components had fewer settings and priors than today's."""

from typing import Any

import xarray as xr

from bayespop.spec.model_file import DEFAULT_COMPONENT, overlay, read_settings


def upgraded(kind: str, settings: dict[str, Any], posterior: xr.DataTree) -> tuple[dict[str, Any], xr.DataTree]:
    """A component's settings and fit, with what they lack set so as to give the model that was fitted."""
    if settings["model"] != DEFAULT_COMPONENT:
        return settings, posterior
    then = read_settings("default-0.2")[kind]
    if "constant_data" in posterior.children:
        for name in then["priors"].keys() - settings["priors"].keys():  # all of these are fixed values
            posterior["constant_data"][name] = then["priors"][name]
    return overlay(then, settings | {"model": then["model"]}), posterior
