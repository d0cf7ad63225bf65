"""An expert's view of the future."""

from bayespop.spec.section import Section


class Assumption(Section):
    """A view on one quantity."""

    quantity: str
    sex: str | None = None
    citizenship: str | None = None
