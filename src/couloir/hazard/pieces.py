"""Hits along lines: pieces of segments, each of one intensity."""

from collections.abc import Sequence

import numpy as np

from couloir.arrays import Floats, Ints, Records, group_starts, spread
from couloir.hazard.hits import HIT, Overlay, capped_shares, mildest, worst_first
from couloir.terrain.segments import Segments

# `object` is the line. `first` and `last` are shares of the way along the segment, and `part` is the sub-scenario.
PIECE = np.dtype([*HIT.descr, ("segment", np.int32), ("first", np.float64), ("last", np.float64), ("part", np.int32)])
_SHORTEST_M = 1e-6


def pieces_of(hits: Records, segments: Segments, segment: Ints, first: Floats | float, last: Floats | float) -> Records:
    pieces = np.zeros(len(hits), dtype=PIECE)
    for name in HIT.names or ():
        pieces[name] = hits[name]
    pieces["object"], pieces["segment"], pieces["first"], pieces["last"] = segments.line[segment], segment, first, last
    return pieces


def line_overlay(pieces: Records, segments: Segments, uncovered: Ints | None = None) -> Overlay:
    """An overlay whose places are the segments. `uncovered` lists those that leave the map."""
    length = (pieces["last"] - pieces["first"]) * segments.length[pieces["segment"]]
    covered = np.ones(len(segments), dtype=bool)
    if uncovered is not None:
        covered[uncovered] = False
    return Overlay(pieces[(pieces["level"] > 0) & (length > _SHORTEST_M)], np.ones_like(covered), covered)


def without_overlap(pieces: Records) -> Records:
    """Where pieces of one source overlap, the worst alone; or of exclusive sub-scenarios, each by its share."""
    pieces, atom = _atoms(pieces)
    order = worst_first(pieces, atom, pieces["part"])
    order = order[group_starts(atom[order], pieces["part"][order])]
    order = order[worst_first(pieces[order], atom[order])]
    return capped_shares(pieces[order], group_starts(atom[order]))


def lowest_along(overlays: Sequence[Overlay], names: Sequence[str], segments: Segments) -> Overlay:
    pieces, atom = _atoms(np.concatenate([overlay.hits for overlay in overlays]))
    lowest = line_overlay(mildest(pieces, atom, names), segments)
    return Overlay(lowest.hits, lowest.patchy, np.logical_and.reduce([overlay.covered for overlay in overlays]))


def _atoms(pieces: Records) -> tuple[Records, Ints]:
    """The pieces, cut so that any two of a source are the same or apart, and a number that the same ones share."""
    source, segment = np.tile(pieces["source"], 2), np.tile(pieces["segment"], 2)
    ends = np.concatenate([pieces["first"], pieces["last"]])
    order = np.lexsort((ends, segment, source))
    new = group_starts(source[order], segment[order], ends[order])
    border = np.empty(len(order), dtype=int)
    border[order] = np.cumsum(new) - 1
    first, last = border.reshape(2, -1)
    owner, atom = spread(first, last - first)
    atoms = pieces[owner]
    atoms["first"], atoms["last"] = ends[order][new][atom], ends[order][new][atom + 1]
    return atoms, atom
