"""The built-in models' fast forms. Each module has `lay(form, component, data)`."""

from importlib import import_module
from typing import Any

from bayespop.sampling.form import Form
from bayespop.sampling.forms.gaussians import shorten_gaussians

# A component's class: the module here that holds its form. Subclasses inherit it.
FORMS = {
    "bayespop.components.fertility.gamma.GammaFertility": "latent",
    "bayespop.components.mortality.heligman_pollard.HeligmanPollard": "latent",
    "bayespop.components.functional.component.Functional": "functional",
    "bayespop.components.migration.functional.FunctionalMigration": "functional",
    "bayespop.components.functional.joint.JointFunctional": "joint",
    "bayespop.components.migration.ardl.component.Ardl": "ardl",
    "bayespop.components.fertility.default.FactorFertility": "fertility",
    "bayespop.components.mortality.default.FactorMortality": "mortality",
    "bayespop.components.migration.default.DefaultMigration": "migration",
}


def form_of(component: Any, data: Any, model: Any) -> Form:
    """The fast form of the model that this component built from these data. With none, it is the plain form."""
    for ancestor in type(component).__mro__:
        if module := FORMS.get(f"{ancestor.__module__}.{ancestor.__qualname__}"):
            form = Form(model, as_written=type(component).build is ancestor.build)  # type: ignore[attr-defined]
            model.check_bounds &= not form.as_written  # a built-in model's transforms keep its parameters in bounds
            import_module(f"{__name__}.{module}").lay(form, component, data)
            shorten_gaussians(form)
            return form
    return Form(model)
