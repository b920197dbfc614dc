"""Hail footprints at the buildings: of one storm, or of a catalogue."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from couloir import limits
from couloir.arrays import Bools, Floats, Ints, spread
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.files.radar import Stack
from couloir.files.reader import Reader
from couloir.findings import InputError, listing
from couloir.language import tr, trn
from couloir.project.portfolio_schema import Footprint
from couloir.study.portfolio.books import Insured

_PER_CM, _LARGEST_CM, _SMALLEST_CM = {"mm": 10, "cm": 1}, 20.0, 1.0
_CELL_M = (500, 2000)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """`cell` is each building's among the `cells` of the lattice, or −1. Each event's entries begin at its start."""

    lattice: Lattice
    cells: Ints
    cell: Ints
    covered: Bools
    names: list[str]
    starts: Ints
    where: Ints
    size: Floats

    def sizes(self, kind: Ints) -> tuple[Ints, Ints, Floats]:
        event, entry = spread(self.starts[kind], np.diff(self.starts)[kind])
        return event, self.where[entry], self.size[entry].astype(float).round(5)

    def largest(self, name: str) -> HeldGrid:
        sizes = np.zeros(len(self.cells), dtype=np.float32)
        np.maximum.at(sizes, self.where, self.size)
        return HeldGrid.of(name, self.lattice, self.cells, sizes)


def sizes_in_cm(stack: Stack, given: Footprint, cells: Ints) -> Iterator[Floats]:
    """Of some bands at a time; NaN for no data."""
    own = stack.unit if stack.unit in _PER_CM else None
    if given.classes and given.unit:
        raise InputError(tr("{stack}: give either its unit or classes.", stack=stack.name))
    if not given.classes and (
        not (given.unit or own) or (given.unit and stack.unit and given.unit != own and stack.unit in ("%", *_PER_CM))
    ):
        said = (tr("The file says '{unit}'.", unit=stack.unit) + " ") * bool(stack.unit)
        advice = tr(
            'Say what its values are, with unit = "mm" (as in MESHS) or "cm", or translate its codes with classes = '
            "{ 1 = 0.4, … } in cm."
        )
        raise InputError(f"{stack.name}: {said}{advice}")
    for values in stack.at(cells, given.nodata):
        sizes = (
            _from_classes(stack.name, values, given)
            if given.classes
            else values / np.float32(_PER_CM[given.unit or own or ""])
        )
        if (wrong := (sizes < 0) | (sizes > _LARGEST_CM)).any():
            raise InputError(
                tr(
                    "{stack} holds {value}, which would be hail of {size:g} cm. Check its unit; if that marks no "
                    "data, add nodata = {value}.",
                    stack=stack.name,
                    value=f"{values[wrong][0]:g}",
                    size=sizes[wrong][0],
                )
            )
        yield sizes


def _from_classes(name: str, codes: Floats, given: Footprint) -> Floats:
    sizes = np.where(codes == 0, 0, np.nan).astype(np.float32)
    for code, size in given.classes.items():
        try:
            sizes[codes == float(code)] = size
        except ValueError:
            raise InputError(
                tr("{name}: a grid holds numbers, so classes cannot translate '{code}'.", name=name, code=code)
            ) from None
    if (strange := np.isnan(sizes) & ~np.isnan(codes)).any():
        raise InputError(
            tr(
                "{name} holds {names}. Give each its size in classes.",
                name=name,
                names=listing(f"{each:g}" for each in np.unique(codes[strange])[:20]),
            )
        )
    return sizes


def read_catalogue(given: Footprint, reader: Reader, insured: Insured) -> Catalogue:
    stacks, findings = [reader.stack(file, given.variable) for file in reader.matching(given.file)], reader.findings
    lattice = stacks[0].lattice
    if other := [
        each.name for each in stacks if each.lattice.offset_in(lattice) != (0, 0) or each.lattice.shape != lattice.shape
    ]:
        raise InputError(
            tr(
                "{names} is not on the grid of {first}. All footprints of a hazard share one.",
                names=listing(other),
                first=stacks[0].name,
            )
        )
    names = [
        PurePosixPath(each.name).stem + f" {band + 1}" * (each.bands > 1)
        for each in stacks
        for band in range(each.bands)
    ]
    if len(names) > 1 and bool(given.years) == given.one_event:
        raise InputError(
            tr(
                "{file} holds {count:,} grids. If they are all the storms of some years, add years = …; if they are "
                "the time steps of one storm, add one_event = true.",
                file=given.file,
                count=len(names),
            )
        )
    outline = stacks[0].outline(reader.crs)
    insured.refuse_far(stacks[0].name, outline)
    if not _CELL_M[0] <= (side := (outline.area / lattice.width / lattice.height) ** 0.5) <= _CELL_M[1]:
        findings.warn(
            tr(
                "{file} has cells of {side:,.0f} m. The share of damaged buildings is drawn for each, and is meant "
                "for 1 km: the mean holds, but not the spread.",
                file=given.file,
                side=side,
            )
        )
    under = lattice.under(insured.points, reader.crs)
    cell, cells = pd.factorize(under, sort=True)
    cell, cells = (cell - 1, cells[1:]) if cells[0] < 0 else (cell, cells)
    if not len(cells):
        raise InputError(tr("No building lies on {file}.", file=given.file))
    parts, blank, seen = [], np.ones(len(cells), dtype=bool), 0
    for sizes in (sizes for stack in stacks for sizes in sizes_in_cm(stack, given, cells)):
        blank &= np.isnan(sizes).all(axis=0)
        at = np.flatnonzero(sizes > 0)
        counts = np.diff(np.searchsorted(at, len(cells) * np.arange(len(sizes) + 1)))
        parts.append((counts, (at % len(cells)).astype(np.int32), sizes.ravel()[at]))
        limits.refuse_above(
            limits.SIMULATED_EVENTS,
            seen := seen + len(at),
            tr("{file}: cells with hail", file=given.file),
            tr("Take fewer events."),
        )
    counts, where, size = (np.concatenate(column) for column in zip(*parts, strict=True))
    if lacking := int(np.append(blank, False)[cell].sum()):
        findings.note(
            trn(
                "{file} has no data over {count:,.0f} building, which is taken as no hail.",
                "{file} has no data over {count:,.0f} buildings, which is taken as no hail.",
                lacking,
                file=given.file,
            )
        )
    if not len(size):
        findings.warn(tr("{file} shows no hail over any building.", file=given.file))
    elif size.max() < _SMALLEST_CM and not given.classes:
        findings.warn(
            tr(
                "The largest hail in {file} is only {size:.2g} cm. Check its unit.",
                file=given.file,
                size=size.max(),
            )
        )
    covered = insured.buildings.footprints.located if given.outside == "none" else cell >= 0
    found = Catalogue(lattice, cells, cell, covered, names, np.append(0, np.cumsum(counts)), where, size)
    if given.one_event:
        where = np.flatnonzero(size := found.largest("").values)
        return Catalogue(lattice, cells, cell, covered, [given.file], np.array([0, len(where)]), where, size[where])
    return found
