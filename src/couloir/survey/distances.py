"""Signed distances between two surfaces along the local normal, each with its level of detection."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from couloir.arrays import Bools, Floats, Ints
from couloir.machine import in_order
from couloir.survey.icp import SIGMAS_IN_A_MEDIAN
from couloir.survey.surface import BESIDE, NEIGHBOURS, Surface, dot, workers_for
from couloir.survey.thinning import tree_of

_Z_95 = 1.96
_FINEST = 0.01  # of a cell: even faultless points say no more about the surface between them
_SAME_SIDE = 0.2  # the least cosine between the normals of two patches that are compared
_RAY_STEPS = 60
_DEEPEST = 8  # a ray's length, over its start's distance from the nearest target: in a shaft, that is the wall
_BEND_BIAS = 1.7  # a plane fitted to a cap lies this many times its roughness under the top


@dataclass(frozen=True, eq=False)
class Distances:
    """For each patch of one survey. A `change` is negative for a loss, and NaN where the other survey shows nothing.

    `partners` are the patches of the other survey that they are measured to.
    """

    change: Floats
    detection: Floats
    partners: Ints

    @cached_property
    def stable(self) -> Bools:
        return np.abs(self.change) <= self.detection

    def without(self, groups: Iterable[Ints]) -> "Distances":
        """With these patches unknown."""
        change, detection = self.change.copy(), self.detection.copy()
        for rows in groups:
            change[rows] = detection[rows] = np.nan
        return Distances(change, detection, self.partners)

    def beyond(self, sign: int, levels: float = 1) -> Bools:
        """Where the loss (−1) or the gain (1) passes so many levels of detection."""
        return sign * self.change > levels * self.detection


@dataclass(frozen=True, eq=False)
class Comparison:
    """`spread` is the robust standard deviation of the distances where the surfaces lie together.

    `noise` is the part of it that their roughness explains.
    """

    before: Distances
    after: Distances
    spread: float
    noise: float


def compare(before: Surface, after: Surface) -> Comparison:
    """Both must face the air, and be aligned."""
    pairs = (before, after), (after, before)
    near = list(in_order(lambda pair: _near(*pair), pairs, None))
    together = np.flatnonzero(~np.isnan(near[0][0]))
    if not len(together):
        unknown = [Distances(above, above, rows) for above, rows in near]
        return Comparison(unknown[0], unknown[1], np.inf, 0.0)
    spread = float(SIGMAS_IN_A_MEDIAN * np.median(np.abs(near[0][0][together])))
    noise = float(np.median(_noise(before, together, after, near[0][1][together])))
    floor = max(spread, _FINEST * before.cell)
    found = [
        Distances(above, _Z_95 * np.hypot(_noise(own, np.arange(len(own)), other, rows), floor), rows)
        for (own, other), (above, rows) in zip(pairs, near, strict=True)
    ]
    unsettled = [_in_groups(own, ~each.stable) for (own, _), each in zip(pairs, found, strict=True)]
    for (own, other), each, targets in zip(pairs, found, reversed(unsettled), strict=True):
        rows, above, hit = _far(own, np.flatnonzero(np.isnan(each.change)), other, targets)
        each.change[rows], each.partners[rows] = above, hit
        each.detection[rows] = _Z_95 * np.hypot(_noise(own, rows, other, hit), floor)
        each.detection[np.isnan(each.change)] = np.nan
    # Copies, since the originals remember what was `stable` before the far distances were known.
    return Comparison(replace(found[0]), replace(found[1], change=-found[1].change), spread, noise)


def _in_groups(surface: Surface, chosen: Bools) -> Ints:
    """The chosen patches, but for lone ones."""
    rows = np.flatnonzero(chosen)
    return rows[chosen[surface.neighbours[rows]].mean(axis=1) >= 0.5]


def _near(own: Surface, other: Surface) -> tuple[Floats, Ints]:
    """The distance to the other surface where it passes within a patch's radius, and the patch there."""
    apart, rows = other.nearest(own.points, 4 * float(np.quantile(other.radius, 0.999)))
    # Along the mean of the two normals, a bend between the patches adds nothing.
    normals = own.normals + other.normals[rows]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-6)
    way = other.smoothed(rows) - own.smoothed(np.arange(len(own)))
    above, radius = dot(way, normals), other.radius[rows]
    met = (apart <= radius) & (dot(way, way) - above**2 <= (BESIDE * radius) ** 2)
    return np.where(met & (dot(own.normals, other.normals[rows]) > _SAME_SIDE), above, np.nan), rows


def _far(own: Surface, rows: Ints, other: Surface, targets: Ints) -> tuple[Ints, Floats, Ints]:
    """Follow the normals of these patches both ways, to the first of the targets: which meet one, how far, and which.

    Ground that both surveys show is no target. So what one survey merely misses meets nothing, and stays unknown.
    """
    if not len(rows) or not len(targets):
        return rows[:0], np.zeros(0), rows[:0]
    tree = tree_of(other.points[targets])
    low, high = tree.mins - other.radius.max(), tree.maxes + other.radius.max()
    starts = np.tile(own.smoothed(rows), (2, 1))
    ways = np.concatenate([own.normals[rows], -own.normals[rows]]).astype(float)
    gone, hit, flying = np.zeros(len(starts)), np.full(len(starts), -1), np.arange(len(starts))
    longest = np.full(len(starts), np.inf)
    for step in range(_RAY_STEPS):
        places = starts[flying] + gone[flying, None] * ways[flying]
        # The nearest target may be up to half nearer than the one that this quick search finds.
        apart, nearest = tree.query(places, eps=0.5, workers=workers_for(places))
        nearest = targets[nearest]
        reach = BESIDE * other.radius[nearest]
        cosines = dot(own.normals[rows[flying % len(rows)]], other.normals[nearest])
        # A ray that runs along a wall goes on, and one that meets a surface from the wrong side ends.
        met, ended = (apart <= reach) & (cosines > _SAME_SIDE), (apart <= reach) & (cosines < -0.5)
        hit[flying[met]] = nearest[met]
        if step == 0:
            longest = _DEEPEST * (apart + other.radius[nearest])
        longest[(flying[met] + len(rows)) % len(starts)] = gone[flying[met]]  # the ray the other way can only do worse
        gone[flying] += np.where(met, 0, np.maximum(apart / 1.5, reach))
        leaving = (((places < low) & (ways[flying] <= 0)) | ((places > high) & (ways[flying] >= 0))).any(axis=1)
        if not len(flying := flying[~(met | ended | leaving) & (gone[flying] < longest[flying])]):
            break
    ray = np.where(hit < 0, np.inf, gone).reshape(2, -1).argmin(axis=0) * len(rows) + np.arange(len(rows))
    rows, ray = rows[hit[ray] >= 0], ray[hit[ray] >= 0]
    normals = other.normals[hit[ray]]
    above = dot(other.smoothed(hit[ray]) - starts[ray], normals) / dot(own.normals[rows], normals)
    # The plane of the patch that was met must be crossed within that patch.
    crossing = starts[ray] + above[:, None] * own.normals[rows] - other.points[hit[ray]]
    within = np.linalg.norm(crossing, axis=1) <= other.radius[hit[ray]]
    rows, above, hit = rows[within], above[within], hit[ray][within]
    between = _between(own, rows, above, other)
    return rows[between], above[between], hit[between]


def _between(own: Surface, rows: Ints, above: Floats, other: Surface) -> Bools:
    """Whether a ray runs through what is rock in one survey and air in the other, and not on to some other scar."""
    holds, slack = np.ones(len(rows), dtype=bool), own.cell / 4
    for share in (0.5, 0.25, 0.75):
        places = own.smoothed(rows[holds]) + share * above[holds, None] * own.normals[rows[holds]]
        first, second = (np.sign(above[holds]) * each.height_of(places).above for each in (own, other))
        holds[holds] = (first > -slack) & (second < slack) & (first - second > slack)
    return holds


def _noise(own: Surface, rows: Ints, other: Surface, partners: Ints) -> Floats:
    """The standard error of a distance: that of two fitted planes, and what patches of unlike size make of a bend."""
    roughness = own.roughness[rows], other.roughness[partners]
    radii = own.radius[rows], other.radius[partners]
    unlike = _BEND_BIAS * np.maximum(*roughness) * (1 - (np.minimum(*radii) / np.maximum(*radii)) ** 2)
    return np.sqrt((roughness[0] ** 2 + roughness[1] ** 2) / (NEIGHBOURS - 3) + unlike**2)
