"""A whole specification: three components, the assumptions, and how to sample and project."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo

from bayespop.components import registry
from bayespop.components.base import Component
from bayespop.errors import InputError, check_choice
from bayespop.inputs.data import Data
from bayespop.spec.assumption import Assumption
from bayespop.spec.model_file import DEFAULT_COMPONENT, KINDS, overlay, read_settings
from bayespop.spec.section import Section
from bayespop.spec.settings import Projection, Sampler

if TYPE_CHECKING:
    from bayespop.fit import Fit


def _component(given: Any, info: ValidationInfo) -> Component:
    kind = str(info.field_name)
    if isinstance(given, Mapping):
        settings = dict(given)
        return registry.find(kind, str(settings.pop("model", DEFAULT_COMPONENT))).model_validate(settings)
    if not isinstance(given, Component) or given.kind != kind:
        raise ValueError(f'Give a table of settings, such as [{kind}] with model = "default", or a {kind} component.')
    return given


_Slot = Annotated[SerializeAsAny[Component], BeforeValidator(_component)]
_DEFAULT: Any = Field(default_factory=dict, validate_default=True)


class Model(Section):
    """What a model file says. `Model()` is the default; its arguments are the file's keys."""

    name: str = "default"
    description: str = ""
    fertility: _Slot = _DEFAULT
    mortality: _Slot = _DEFAULT
    migration: _Slot = _DEFAULT
    assumptions: tuple[Assumption, ...] = ()
    projection: Projection = Projection()
    sampler: Sampler = Sampler()
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @classmethod
    def load(cls, source: str | Path, variant: str | None = None) -> Model:
        """A shipped model by its name, or a model file by its path."""
        settings = read_settings(source)
        try:
            model = cls(**{"name": Path(source).stem} | settings)
            for name in model.variants:  # a mistake in any variant is found now, not when it is first used
                model.variant(name)
            return model if variant is None else model.variant(variant)
        except InputError as error:
            raise InputError(f"{Path(source).name}: {error}") from None

    def variant(self, name: str) -> Model:
        """The model with one of its named variants laid over it."""
        check_choice("variant", name, self.variants)
        try:
            plain = self.model_copy(update={"variants": {}})  # a variant of a variant would mix the two
            return plain.replace(**{"name": f"{self.name}, {name}"} | self.variants[name])
        except InputError as error:
            raise InputError(f"variants.{name}: {error}") from None

    def replace(self, /, **changes: Any) -> Model:
        """A new model with these settings laid over this one's, as by a file that extends it."""
        return Model(**overlay(self.model_dump(exclude={"assumptions"}) | {"assumptions": self.assumptions}, changes))

    @property
    def components(self) -> dict[str, Component]:
        """The three components, by kind."""
        return {kind: getattr(self, kind) for kind in KINDS}

    def fit(
        self,
        data: Data,
        seed: int | None = None,
        *,
        first_year: int | None = None,
        last_year: int | None = None,
        borrow: Sequence[Data] | None = None,
        reuse: Fit | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> Fit:
        """Sample the components' posteriors.

        `first_year` overrides every component's own. `borrow` names similar populations to learn
        from. A component is taken from `reuse`, an earlier fit, if its settings, the sampler's and
        the data are the same there; it keeps its draws, whatever the seed. That fit's first year and
        donors serve unless others are given here or in the model.
        """
        from bayespop.sampling.fitting import fit_model

        if not isinstance(data, Data):
            raise InputError(f"`fit` needs Data, not {type(data).__name__}.\nRead it with bayespop.read_data.")
        data.between(first_year, last_year)  # refuses years that the data do not have
        return fit_model(self, data.between(None, last_year), seed, first_year, borrow, reuse, workers, progress)

    def __str__(self) -> str:
        lines = [f"Model: {self.name}", *([f"  {self.description}"] if self.description else [])]
        for kind, component in self.components.items():
            lines.append(f"  {kind}: {component.model}, {component._span()}")
            lines += [f"    {name} ~ {prior}" for name, prior in component.named_priors().items()]
        lines += [f"  assumes {view}" for view in self.assumptions]
        return "\n".join(lines + ([f"  variants: {', '.join(self.variants)}"] if self.variants else []))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from bayespop.report.notebook import to_html

        return to_html(self)
