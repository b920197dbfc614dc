"""Lines as straight segments, which is how maps are laid along them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from couloir import limits
from couloir.arrays import Bools, Floats, Geometries, Ints, group_starts, spread
from couloir.files.crs import reproject, same_crs
from couloir.files.lattice import Lattice
from couloir.language import tr


@dataclass(frozen=True, eq=False)
class Segments:
    """`line` says to which line each segment belongs."""

    name: str
    start: Floats
    end: Floats
    line: Ints
    crs: str | None

    @classmethod
    def of(cls, name: str, lines: Geometries, crs: str | None) -> "Segments":
        parts, line = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        first = np.flatnonzero(part[:-1] == part[1:])
        return cls(name, points[first], points[first + 1], line[part[first]], crs)

    def __len__(self) -> int:
        return len(self.line)

    @cached_property
    def length(self) -> Floats:
        return np.hypot(*(self.end - self.start).T)

    @cached_property
    def geometry(self) -> Geometries:
        return shapely.linestrings(np.stack([self.start, self.end], axis=1))

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometry)

    def at(self, segment: Ints, share: Floats) -> Floats:
        """The points at these shares of the way along these segments."""
        return self.start[segment] + share[:, None] * (self.end - self.start)[segment]

    def share_at(self, segment: Ints, points: Floats) -> Floats:
        """The share of the way along each segment that is nearest to its point."""
        along = ((points - self.start[segment]) * (self.end - self.start)[segment]).sum(axis=1)
        return np.clip(along / self.length[segment] ** 2, 0, 1)

    def select(self, keep: Bools) -> "Segments":
        if keep.all():
            return self
        return Segments(self.name, self.start[keep], self.end[keep], self.line[keep], self.crs)

    def parts(self, segment: Ints, first: Floats, last: Floats) -> "Segments":
        """The pieces that `cut` gives."""
        if len(segment) == len(self):
            return self
        start, end = self.at(segment, first), self.at(segment, last)
        end[last == 1] = self.end[segment[last == 1]]
        return Segments(self.name, start, end, self.line[segment], self.crs)

    def in_cells(self, lattice: Lattice) -> tuple[Ints, Floats, Floats, Ints]:
        """The segments cut at the cells' borders: each piece's segment, its two shares, and its column and row."""
        start, end = self.start, self.end
        if not same_crs(self.crs, lattice.crs):
            moved = reproject(
                np.array([shapely.multipoints(start), shapely.multipoints(end)]), self.crs, lattice.crs, self.name
            )
            start, end = map(shapely.get_coordinates, moved)
        start, end = lattice.to_cells(start), lattice.to_cells(end)
        size = np.array([lattice.width, lattice.height])
        low, high = np.minimum(start, end), np.maximum(start, end)
        near = ((high >= 0) & (low <= size)).all(axis=1)
        owners, shares = [], []
        for axis in (0, 1):
            first = np.maximum(np.floor(low[:, axis]) + 1, 0).astype(int)
            last = np.minimum(np.ceil(high[:, axis]) - 1, size[axis]).astype(int)
            owner, border = spread(first, np.maximum(last - first + 1, 0) * near)
            owners.append(owner)
            shares.append((border - start[owner, axis]) / (end - start)[owner, axis])
        segment, first, last = cut(len(self), np.concatenate(owners), np.concatenate(shares))
        middle = start[segment] + (first + last)[:, None] / 2 * (end - start)[segment]
        return segment, first, last, np.floor(middle).astype(int)


def refuse_long(name: str, shapes: Geometries, step: float) -> None:
    """Before lines or outlines are cut into pieces of this length."""
    what = tr("{name}: pieces of {step:.3g} m", name=name, step=step)
    limits.refuse_above(limits.LINE_PIECES, np.nansum(shapely.length(shapes)) / step, what, tr("Check its geometry."))


def cut(count: int, segment: Ints, share: Floats) -> tuple[Ints, Floats, Floats]:
    """The pieces of `count` segments that are cut at these shares: each one's segment, and where it starts and ends."""
    segment = np.concatenate([np.arange(count), segment[share < 1]])
    share = np.concatenate([np.zeros(count), share[share < 1]])
    order = np.lexsort((share, segment))
    order = order[group_starts(segment[order], share[order])]
    segment, first = segment[order], share[order]
    return segment, first, np.where(np.roll(group_starts(segment), -1), 1.0, np.roll(first, -1))
