"""The public `Model`: a specification that can be fitted."""

from collections.abc import Sequence

from bayespop.components.specification import Specification
from bayespop.errors import InputError
from bayespop.fit import Fit, public_fit
from bayespop.inputs.data import Data
from bayespop.sampling.fitting import fit_model


class Model(Specification):
    """What a model file says. `Model()` is the default; its arguments are the file's keys."""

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
        if not isinstance(data, Data):
            raise InputError(f"`fit` needs Data, not {type(data).__name__}.\nRead it with bayespop.read_data.")
        data.between(first_year, last_year)  # refuses years that the data do not have
        fitted = fit_model(self, data.between(None, last_year), seed, first_year, borrow, reuse, workers, progress)
        return public_fit(fitted)

    def _repr_html_(self) -> str:
        from bayespop.report.notebook import to_html

        return to_html(self)
