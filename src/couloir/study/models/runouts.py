"""Observed runouts beside the simulated ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.special import pdtr, pdtrc

from couloir.arrays import Floats, Ints
from couloir.files.lattice import Lattice
from couloir.findings import Findings, InputError
from couloir.hazard.flow.learning import Record, log_likelihood, posterior, yearly_rate
from couloir.hazard.flow.runs import Flow
from couloir.language import tr, trn
from couloir.project.flow_schema import Observed
from couloir.study.models.flow_setups import Start
from couloir.study.models.on_terrain import OnTerrain

_FRONT_M_S = 1.0
_STRAY_ERRORS, _UNLIKELY, _AT_THE_EDGE = 4, 0.005, 0.5


@dataclass(frozen=True)
class Path:
    """The record of one release area, and its simulated `runouts` by class of friction and scenario."""

    record: Record
    return_periods: Floats
    runouts: Floats
    error: float

    def rate(self, weights: Floats, beyond: Floats) -> Floats:
        return weights @ np.array([yearly_rate(self.return_periods, each, self.error, beyond) for each in self.runouts])


@dataclass(frozen=True)
class Learned:
    posterior: Floats
    paths: list[Path]


class Observations:
    """A runout is the distance on the map from the middle of the release area."""

    def __init__(self, name: str, given: Observed, files: OnTerrain, lattice: Lattice, findings: Findings) -> None:
        self._name, self._given, self._lattice, self._findings = name, given, lattice, findings
        self._table = files.layer(given.file, given.layer, (0,), tr("Give the point at which each avalanche stopped."))
        self._table.refuse(
            shapely.get_num_coordinates(self._table.geometry) != 1, None, tr("Give one point in each row.")
        )
        self._points = shapely.get_coordinates(self._table.geometry)

    def learn(
        self,
        runs: Mapping[Start, Sequence[Flow]],
        periods: Mapping[float, float],
        prior: Floats,
        shifts: Sequence[float],
    ) -> Learned:
        """`periods` gives each scenario's true return period. Areas with no observation count as not watched."""
        if not runs:
            raise InputError(
                tr("'{name}' releases nothing, so the observations cannot be compared with it.", name=self._name)
            )
        areas = sorted({start.area for start in runs})
        own = [{start: flows for start, flows in runs.items() if start.area == area} for area in areas]
        wet = [np.unique(np.concatenate([flow.cells for flows in each.values() for flow in flows])) for each in own]
        gaps = np.array([KDTree(self._centres(cells)).query(self._points)[0] for cells in wet])
        self._table.refuse(
            gaps.min(axis=0) > _STRAY_ERRORS * self._given.model_error + self._lattice.cell_area**0.5,
            None,
            tr(
                "No simulation of '{name}' comes within {stray_errors} model errors of it. Check the point and the "
                "release areas, or add classes of lower friction.",
                name=self._name,
                stray_errors=_STRAY_ERRORS,
            ),
        )
        nearest = gaps.argmin(axis=0)
        if shared := int(((gaps <= gaps.min(axis=0) + 1e-6 + self._lattice.cell_area**0.5).sum(axis=0) > 1).sum()):
            self._findings.warn(
                trn(
                    "{table}: {count:,.0f} observation could stem from several release areas, and each is credited to "
                    "one. To learn the friction soundly, keep one area for each path.",
                    "{table}: {count:,.0f} observations could stem from several release areas, and each is credited "
                    "to one. To learn the friction soundly, keep one area for each path.",
                    shared,
                    table=self._table.name,
                )
            )
        paths = [
            self._path(own[area], periods, self._points[nearest == area], len(prior)) for area in np.unique(nearest)
        ]
        logs = [
            [log_likelihood(path.return_periods, each, path.error, path.record) for each in path.runouts]
            for path in paths
        ]
        learned = Learned(posterior(prior, np.sum(logs, axis=0)), paths)
        self._doubt(learned, shifts)
        return learned

    def _centres(self, cells: Ints) -> Floats:
        return self._lattice.to_map(np.column_stack(np.divmod(cells, self._lattice.width)[::-1]) + 0.5)

    def _path(
        self, runs: Mapping[Start, Sequence[Flow]], periods: Mapping[float, float], points: Floats, classes: int
    ) -> Path:
        middle, runouts = self._centres(list(runs)[-1].slab.cells).mean(axis=0), np.zeros((classes, len(periods)))
        for start, flows in runs.items():
            farthest = [
                np.hypot(*(self._centres(flow.cells[flow.speed > _FRONT_M_S]) - middle).T).max(initial=0)
                for flow in flows
            ]
            np.maximum(own := runouts[:, list(periods).index(start.return_period)], farthest, out=own)
        seen = np.hypot(*(points - middle).T)
        complete = self._given.complete_from or float(seen.min())
        if short := int((seen < complete).sum()):
            self._findings.note(
                trn(
                    "{table}: {count:,.0f} runout shorter than complete_from left out.",
                    "{table}: {count:,.0f} runouts shorter than complete_from left out.",
                    short,
                    table=self._table.name,
                )
            )
        record = Record(np.sort(seen[seen >= complete]), self._given.years, complete)
        return Path(record, np.array(list(periods.values())), runouts, self._given.model_error)

    def _doubt(self, learned: Learned, shifts: Sequence[float]) -> None:
        for edge, advice in ((0, tr("Add classes of lower friction.")), (-1, tr("Add classes of higher friction."))):
            if learned.posterior[edge] > _AT_THE_EDGE:
                self._findings.warn(
                    tr(
                        "The observations of '{name}' favour the outermost class of friction ({shift:+g}), so the "
                        "truth may lie beyond it. {advice}",
                        name=self._name,
                        shift=shifts[edge],
                        advice=advice,
                    )
                )
        for path in learned.paths:
            record, count = path.record, len(path.record.runouts)
            expected = record.years * path.rate(learned.posterior, np.array([record.complete_from]))[0]
            if min(pdtr(count, expected), pdtrc(count - 1, expected) if count else 1) < _UNLIKELY:
                self._findings.warn(
                    trn(
                        "'{name}': {count:,.0f} avalanche ran {complete_from:,.0f} m or more, where the updated model "
                        "expects {expected:.2g}. Friction alone does not explain the record: check the release "
                        "depths, the years, and from where the record is complete.",
                        "'{name}': {count:,.0f} avalanches ran {complete_from:,.0f} m or more, where the updated "
                        "model expects {expected:.2g}. Friction alone does not explain the record: check the release "
                        "depths, the years, and from where the record is complete.",
                        count,
                        name=self._name,
                        complete_from=record.complete_from,
                        expected=expected,
                    )
                )
            if count / record.years > 2 / path.return_periods[0]:
                self._findings.warn(
                    tr(
                        "'{name}': the record holds an avalanche every {interval:.2g} years, and the first scenario "
                        "is one of {years:g}. Add a more frequent one: until then, such avalanches are extrapolated, "
                        "and their risk is left out.",
                        name=self._name,
                        interval=record.years / count,
                        years=path.return_periods[0],
                    )
                )
