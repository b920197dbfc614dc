"""A network as its file gives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Entry = float | str
Kind = Literal["chance", "decision", "utility", "cost"]


@dataclass(frozen=True)
class Node:
    """`entries` are numbers or formulas: a row for each combination of the parents' states, the last parent's changing
    fastest, or one row for all. A chance node with none is an input, which evidence must give.

    `values` gives each state numbers, under names that the formulas of its children can use.
    """

    name: str
    kind: Kind
    states: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
    entries: tuple[Entry, ...] = ()
    values: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    poisson: str | None = None
    unknown: bool = False
    traditional: str | None = None

    @property
    def is_input(self) -> bool:
        """It has no table."""
        return not (self.entries or self.poisson)

    @property
    def is_worth(self) -> bool:
        return self.kind in ("utility", "cost")


@dataclass(frozen=True)
class NetworkFile:
    name: str
    nodes: tuple[Node, ...]
    formulas: Mapping[str, Entry] = field(default_factory=dict)
    source: str = ""
