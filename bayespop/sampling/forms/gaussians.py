"""The density of a `gaussian` variable, straight from its coefficients."""

from bayespop.sampling.form import Form


def shorten_gaussians(form: Form) -> None:
    """The plain model expands the coefficients into a series and then recovers them, which takes two products."""
    import pytensor.tensor as pt

    for node in form.model.free_RVs:
        if getattr(form.model.rvs_to_transforms[node], "name", None) == "coefficients" and node.name not in form.terms:
            mean, sd, *_ = (given for given in node.owner.inputs if getattr(given, "dtype", None) == "float64")
            form.shorten(node.name, -0.5 * ((form.model.rvs_to_values[node] - mean) / sd) ** 2 - pt.log(sd))
