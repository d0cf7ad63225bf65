"""A whole specification: three components, the assumptions, and how to sample and project."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo

from bayespop.components.base import Component
from bayespop.components.registry import BUILT_IN, DEFINED
from bayespop.errors import InputError, check_choice, did_you_mean
from bayespop.inputs.arrays import close_ages
from bayespop.inputs.data import Data
from bayespop.spec.assumption import Assumption
from bayespop.spec.correlation import ShockCorrelation
from bayespop.spec.coverage import Coverage
from bayespop.spec.model_file import DEFAULT_COMPONENT, KINDS, overlay, read_settings
from bayespop.spec.section import Section
from bayespop.spec.settings import Projection, Sampler


def find_component(kind: str, name: str) -> type[Component]:
    """The component of that name. A model file can never make Python import anything but these."""
    if (kind, name) in BUILT_IN:
        import_module(f"bayespop.components.{kind}.{BUILT_IN[kind, name]}")
    if (kind, name) not in DEFINED:
        known = {known for its_kind, known in [*BUILT_IN, *DEFINED] if its_kind == kind}
        raise InputError(
            f"There is no {kind} model '{name}'. {did_you_mean(name, known)}\n"
            "If it is a component of your own, define its class in Python first."
        )
    return DEFINED[kind, name]


def _component(given: Any, info: ValidationInfo) -> Component:
    kind = str(info.field_name)
    if isinstance(given, Mapping):
        settings = dict(given)
        return find_component(kind, str(settings.pop("model", DEFAULT_COMPONENT))).model_validate(settings)
    if not isinstance(given, Component) or given.kind != kind:
        raise ValueError(f'Give a table of settings, such as [{kind}] with model = "default", or a {kind} component.')
    return given


_Slot = Annotated[SerializeAsAny[Component], BeforeValidator(_component)]
_DEFAULT: Any = Field(default_factory=dict, validate_default=True)


class Specification(Section):
    """What a model file says. `bayespop.Model` adds `fit` to it."""

    name: str = "default"
    description: str = ""
    fertility: _Slot = _DEFAULT
    mortality: _Slot = _DEFAULT
    migration: _Slot = _DEFAULT
    regions: _Slot = _DEFAULT  # used where the data have regions
    assumptions: tuple[Assumption, ...] = ()
    coverage: Coverage = Coverage()
    correlation: ShockCorrelation = ShockCorrelation()
    projection: Projection = Projection()
    sampler: Sampler = Sampler()
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @classmethod
    def load(cls, source: str | Path, variant: str | None = None) -> Self:
        """A shipped model by its name, or a model file by its path."""
        settings = read_settings(source)
        try:
            model = cls(**{"name": Path(source).stem} | settings)
            for name in model.variants:  # a mistake in any variant is found now, not when it is first used
                model.variant(name)
            return model if variant is None else model.variant(variant)
        except InputError as error:
            raise InputError(f"{Path(source).name}: {error}") from None

    def variant(self, name: str) -> Self:
        """The model with one of its named variants laid over it."""
        check_choice("variant", name, self.variants)
        try:
            plain = self.model_copy(update={"variants": {}})  # a variant of a variant would mix the two
            return plain.replace(**{"name": f"{self.name}, {name}"} | self.variants[name])
        except InputError as error:
            raise InputError(f"variants.{name}: {error}") from None

    def replace(self, /, **changes: Any) -> Self:
        """A new model with these settings laid over this one's, as by a file that extends it."""
        # A number of years that nobody stated stays unstated, so that a saved fit's first year can still serve.
        unstated = {kind: {"years"} - its.model_fields_set for kind, its in self.components.items()}
        settings = self.model_dump(exclude={"assumptions": True, **unstated}) | {"assumptions": self.assumptions}
        return type(self)(**overlay(settings, changes))

    @property
    def components(self) -> dict[str, Component]:
        """The three components, by kind."""
        return {kind: getattr(self, kind) for kind in KINDS}

    @property
    def views_on_whole(self) -> tuple[Assumption, ...]:
        """The assumptions that name no region."""
        return tuple(view for view in self.assumptions if not view.region)

    def _closed(self, data: Data) -> Data:
        """The data as this model's components see them: corrected for coverage, by single age, and with every year."""
        settings = self.projection
        return close_ages(self.coverage.corrected(data), settings.max_age, settings.split_ages == "cohorts")

    def __str__(self) -> str:
        lines = [f"Model: {self.name}", *([f"  {self.description}"] if self.description else [])]
        for kind, component in self.components.items():
            lines.append(f"  {kind}: {component.model}, {component._span()}")
            lines += [f"    {name} ~ {prior}" for name, prior in component.named_priors().items()]
        lines += [f"  coverage: {self.coverage}"] if self.coverage.stated else []
        lines += [f"  assumes {view}" for view in self.assumptions]
        return "\n".join(lines + ([f"  variants: {', '.join(self.variants)}"] if self.variants else []))

    __repr__ = __str__
