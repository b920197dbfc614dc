"""How a project names a Bayesian network, and the evidence for its nodes."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from couloir.language import tr
from couloir.project.values import Atom, Name, Number, Positive, Rising, Section, Share, by_return_period, short_for

_HIGHEST = {"kPa": 2000, "m": 50}
_ORIGINS = ("state", "file", "buildings", "roads", "hazard")


class Evidence(Atom):
    state: Name | None = None
    """The same everywhere."""
    file: str | None = None
    """A grid, or polygons."""
    layer: str | None = None
    field: str | None = None
    """The polygons' column."""
    nodata: Number | None = None
    buildings: str | None = None
    """A column of the buildings."""
    roads: str | None = None
    """A column of the roads."""
    hazard: str | None = None
    """A simulated flow, which decides the state."""
    unit: Literal["kPa", "m"] = "kPa"
    """Of its breaks: kPa for the pressure, m for the depth."""
    probabilities: Annotated[dict[float, Share], BeforeValidator(by_return_period)] | None = None
    """Of each of the hazard's scenarios in a year. By default, as under the step rule."""
    states: dict[str, Name] = Field(default_factory=dict)
    """The state that each code or word means; "*" stands for all others."""
    breaks: Rising = ()
    """For numbers: the upper end of each state but the last."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        origins = [name for name in _ORIGINS if getattr(self, name) is not None]
        if len(origins) != 1 and origins != ["buildings", "roads"]:
            raise ValueError(tr("give a state, or one of file, buildings, roads and hazard"))
        allowed = {"file": {"layer", "field", "nodata"}, "hazard": {"probabilities", "unit"}}.get(origins[0], set())
        allowed |= {"state": set(), "hazard": {"breaks"}}.get(origins[0], {"states", "breaks"})
        if idle := sorted(self.model_fields_set - allowed - {*origins}):
            raise ValueError(tr("{names} has no meaning beside {origin}", names=", ".join(idle), origin=origins[0]))
        if self.states and self.breaks:
            raise ValueError(tr("give either states or breaks"))
        if self.hazard and self.breaks[:1] != (0,):
            raise ValueError(tr("add breaks = [0, …]: the first state is that of ground which is not reached"))
        if self.hazard and self.breaks[-1] > _HIGHEST[self.unit]:
            raise ValueError(
                tr(
                    "the breaks are in {unit}, and no flow reaches {value}",
                    unit=self.unit,
                    value=f"{self.breaks[-1]:g}",
                )
            )
        if sum((self.probabilities or {}).values()) > 1 + 1e-9:
            raise ValueError(tr("the probabilities of the scenarios add up to more than 1"))
        return self


class Network(Section):
    file: str
    """BIF (.bif), Hugin (.net), GeNIe (.xdsl), or Couloir's own (.toml)."""
    query: tuple[str, ...] = ()
    """The nodes whose probabilities are wanted."""
    places: Literal["cells", "buildings", "roads", "objects"] | None = None
    """By default, the objects whose attributes the evidence or the formulas name, or else cells."""
    cell_size: Positive | None = None
    """In metres, where no terrain model or grid gives the cells."""
    evidence: dict[str, Annotated[Evidence, short_for(Evidence, "state")]] = Field(default_factory=dict)
    """By node."""
    values: dict[str, Number] = Field(default_factory=dict)
    """Numbers for the names in the network's formulas."""

    @model_validator(mode="after")
    def _one_hazard(self) -> Self:
        if sum(each.hazard is not None for each in self.evidence.values()) > 1:
            raise ValueError(tr("only one node can take its evidence from a hazard"))
        return self
