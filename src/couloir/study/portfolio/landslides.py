"""The model `rainfall`: shallow landslides from a storm's rainfall and the lithology."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from couloir.arrays import Floats, Ints, group_starts, sum_before, sum_by
from couloir.files.text import fold
from couloir.findings import InputError
from couloir.hazard.landslides import (
    BREAKS,
    CELL_M,
    MEAN_COST,
    WETTEST_MM,
    count_table,
    gamma_counts,
    published_counts,
)
from couloir.language import tr
from couloir.project.portfolio_schema import Gamma
from couloir.project.schema import Hazard, Site
from couloir.risk.portfolio.models import Landslides
from couloir.stats.draws import Draws
from couloir.study.portfolio.base import ClaimsHazard, Prepared
from couloir.study.portfolio.books import Insured
from couloir.study.portfolio.landslide_maps import Cells, read_lithologies, read_rain
from couloir.study.portfolio.susceptibility import Susceptible, on_susceptibility
from couloir.terrain.segments import refuse_long

_POINTS_AT_ONCE, _POINTS_IN_ALL = 2_000_000, 20_000_000


class Rainfall(ClaimsHazard):
    def _reach(self, hazard: Hazard, insured: Insured) -> tuple[Cells, Ints, Ints, Floats]:
        """For each cell and building: the probability that a landslide in the cell hits it, as the nearest one."""
        footprints, distance = insured.buildings.footprints, float(hazard.hit_distance)
        located = np.flatnonzero(insured.located(f"'{self.name}'"))
        cells, shapes = (
            Cells.around(footprints.bounds[located], distance, self.reader.crs),
            footprints.geometry[located],
        )
        refuse_long(footprints.name, shapes, distance / 4)
        vertices, owner = shapely.get_coordinates(shapely.segmentize(shapes, distance / 4), return_index=True)
        tree, owner = KDTree(vertices), np.append(located[owner], -1)
        ground = Susceptible(hazard.susceptibility, self.reader, insured) if hazard.susceptibility else None
        side = int(
            np.clip((_POINTS_IN_ALL / len(cells.cells)) ** 0.5, 3 * CELL_M / distance, 100 * max(1, 100 / distance))
        )
        parts, step, bare = [], max(1, _POINTS_AT_ONCE // side**2), 0
        for first in range(0, len(cells.cells), step):
            points = cells.points(side, slice(first, first + step))
            weight = ground.at(points).reshape(-1, side**2) if ground else np.ones((len(points) // side**2, side**2))
            whole = np.asarray(~weight.any(axis=1))  # a cell with no susceptible ground counts whole
            weight = weight + whole[:, None]
            building = owner[
                tree.query(points, distance_upper_bound=distance, workers=self.context.effort.threads or -1)[1]
            ]
            hit = np.flatnonzero((building >= 0) & (weight.ravel() > 0))
            pairs, counts = np.unique((hit // side**2) * len(footprints) + building[hit], return_counts=True)
            cell, building = np.divmod(pairs, len(footprints))
            parts.append((cell + first, building, counts / weight.sum(axis=1)[cell]))
            bare += int(whole[np.unique(cell)].sum())
        if bare and hazard.susceptibility:
            self.reader.findings.warn(
                tr(
                    "{file} shows no susceptible ground in cells near buildings ({area:,} km² in all). They keep "
                    "their landslides, which start anywhere in them. For ground that has none, translate its "
                    'lithology to "none".',
                    file=hazard.susceptibility.file,
                    area=bare,
                )
            )
        cell, building, chance = (np.concatenate(column) for column in zip(*parts, strict=True))
        return cells, cell, building, chance

    def _counts(self, hazard: Hazard) -> tuple[tuple[float, ...], dict[str, list[Floats]]]:
        """An unknown law is NaN."""
        if hazard.counts is None:
            self.reader.findings.note(
                tr(
                    "'{name}' takes the numbers of landslides from one storm, that of August 2005 in Switzerland.",
                    name=self.name,
                )
            )
            return BREAKS, published_counts()
        laws = {
            fold(name): [
                gamma_counts(each.shape, each.scale)
                if isinstance(each, Gamma)
                else np.array([np.nan] if each == "unknown" else each)
                for each in row
            ]
            for name, row in hazard.counts.lithologies.items()
        }
        return hazard.counts.breaks, laws

    def means(self, site: Site, draws: Draws) -> Callable[[Ints], Floats]:
        model = self.prepared(site).model
        assert isinstance(model, Landslides)
        cost = np.broadcast_to(draws(model.mean_cost), draws.count)
        nodes = np.unique(np.quantile(cost, np.linspace(0, 1, 65)))
        means = model.means(self.context.insured(site).book, nodes)
        return lambda rows: np.array([np.interp(cost[rows], nodes, each) for each in means])

    def _prepare(self, site: Site, hazard: Hazard, insured: Insured) -> Prepared:
        if not hazard.rainfall:
            raise InputError(
                tr(
                    '{key}: add rainfall = {{ file = "…", unit = "mm" }}, or one such for each return period.',
                    key=self.key,
                )
            )
        if hazard.claim_cost and hazard.claim_cost.per_cm:
            raise InputError(tr("{key}.claim_cost takes only a mean.", key=self.key))
        if hazard.lithology:
            insured.refuse_far_map(self.reader, hazard.lithology.file, hazard.lithology.layer)
        for each in hazard.rainfall.values():
            insured.refuse_far(each.file, self.reader.stack(each.file, each.variable).outline(self.reader.crs))
        key = hazard.susceptibility, hazard.hit_distance, insured.buildings.footprints
        (cells, cell, building, chance), (breaks, counts) = (
            self._memo(key, lambda: self._reach(hazard, insured)),
            self._counts(hazard),
        )
        names, shares, mapped = read_lithologies(self.reader, self.key, hazard.lithology, cells, list(counts))
        rains = [read_rain(self.reader, each, cells) for each in hazard.rainfall.values()]
        rain, table = np.array([values for values, _ in rains]), count_table(counts)
        classes = np.searchsorted(breaks, np.nan_to_num(rain, nan=-np.inf), "right")
        if (lacking := np.isnan(table[:, :, 0])[classes] & (shares > 0)).any():
            storm, at, lithology = np.argwhere(lacking)[0]
            raise InputError(
                tr(
                    "{key}.counts: the law of {lithology} at {rain:.0f} mm is unknown. Give one.",
                    key=self.key,
                    lithology=names[lithology],
                    rain=rain[storm, at],
                )
            )
        if hazard.counts is None and np.nanmax(rain) > WETTEST_MM:
            self.reader.findings.warn(
                tr(
                    "'{name}' has up to {rain:.0f} mm of rain, and the counts end at {wettest_mm:.0f}. Their last "
                    "class stands in, which gives too few landslides.",
                    name=self.name,
                    rain=np.nanmax(rain),
                    wettest_mm=WETTEST_MM,
                )
            )
        reach = cell + np.minimum(sum_before(chance, group_starts(cell)) + chance, 1)
        model = Landslides(
            np.nan_to_num(table),
            classes,
            shares,
            cell,
            reach,
            building,
            hazard.claim_cost.mean if hazard.claim_cost else MEAN_COST,
        )
        known = np.zeros(cells.lattice.width * cells.lattice.height + 1, dtype=bool)
        known[cells.cells] = mapped & ~np.isnan(rain).any(axis=0)
        facts: dict[str, Any] = {"landslides_near_buildings": model.expected.tolist(), "mean_cost": model.mean_cost}
        facts |= {
            name: [own.get(name) for _, own in rains]
            for name in ("radar_error", "blended_error")
            if any(own for _, own in rains)
        }
        maps = {"hit_probability": (cells.grid(self.name, sum_by(cell, chance, len(cells.cells))), "probability")}
        maps |= {
            "rainfall" + f"_{years:g}" * bool(years): (cells.grid(self.name, each), "mm")
            for years, each in zip(hazard.rainfall, rain, strict=True)
        }
        occurrence, events = self._nested(hazard)
        covered = known[under := cells.lattice.under(insured.points, self.reader.crs)]
        wetness = np.where(known[under], classes[:, np.searchsorted(cells.cells, under)], np.nan)
        covered[building[~known[cells.cells[cell]]]] = False  # a landslide from an unknown cell can hit it
        covered &= on_susceptibility(hazard, self.reader, insured)
        return Prepared(model, occurrence, covered, facts, maps, events, list(wetness))
