"""All that the page may ask to change. Nothing here can name a file, a component or any other code."""

from typing import Annotated, Literal

from pydantic import Field

from bayespop.spec.section import Section

Word = Annotated[str, Field(max_length=200)]
Year = Annotated[int, Field(ge=0, le=9999)]
Element = Annotated[int, Field(ge=0)]


class SetView(Section):
    """A median and an 80% interval for one year."""

    action: Literal["set_view"]
    scenario: int
    quantity: Word
    sex: Literal["female", "male"] | None = None
    region: Word | None = None
    mode: Literal["replace", "combine"]
    year: Year
    lower: float
    median: float
    upper: float
    instead_of: Year | None = None  # the year that the view was dragged from


class RemoveView(Section):
    action: Literal["remove_view"]
    scenario: int
    text: str


class SetPrior(Section):
    """A prior's new 80% interval. Without one, the saved prior comes back."""

    action: Literal["set_prior", "refit"]
    scenario: int
    kind: Word
    name: Word
    element: Element | None = None  # of a list of priors
    lower: float | None = None
    upper: float | None = None


class Name(Section):
    """`copy` and `new` make a scenario: from this one, or from the model alone."""

    action: Literal["copy", "new", "rename"]
    scenario: int
    name: Word


class Choose(Section):
    action: Literal["select", "delete"]
    scenario: int


class Command(Section):
    action: Literal["undo", "redo", "cancel_refit"]


Change = Annotated[SetView | RemoveView | SetPrior | Name | Choose | Command, Field(discriminator="action")]
