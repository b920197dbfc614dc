"""The grids under maps/."""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from couloir import limits
from couloir.arrays import Floats
from couloir.decision.choice import Variant
from couloir.decision.zoning import DANGER_NAMES, GridZones, Zones
from couloir.files.grid_writing import write_large_grid
from couloir.files.lattice import Part
from couloir.files.paths import safe_name
from couloir.hazard.layers import RESIDUAL
from couloir.project.patches import fingerprint, variant_name
from couloir.project.schema import Site
from couloir.project.values import years_text
from couloir.report.grid_writer import GridFile
from couloir.report.portfolio import claims_maps
from couloir.report.style import DANGER_COLOURS, rgb
from couloir.study.event_maps import event_maps, intensity_classes
from couloir.study.flow_tables import reach
from couloir.study.matrices import matrix_of
from couloir.study.models.flows import UNITS
from couloir.study.network.answers import MONEY
from couloir.study.results import Study
from couloir.terrain.region import Region

_DANGER_UNIT = ", ".join(f"{level} {name}" for level, name in enumerate(DANGER_NAMES))
_INTENSITY_UNIT = "0 none, 1 low, 2 medium, 3 high"


def maps_of(study: Study) -> Iterator[GridFile]:
    """All but those of screenings, which need not fit into memory."""
    for make in (_danger_maps, _event_maps, _flow_maps, _claims_maps, _network_maps):
        yield from make(study)


def _folder(variant: Variant, hazard: str) -> Path:
    return Path(safe_name(variant_name(variant)), safe_name(hazard))


def _danger_maps(study: Study) -> Iterator[GridFile]:
    """Each hazard's, on the terrain model's grid, or else on that of the intensity grids."""
    dem = study.inputs.dem()
    terrain = dem.upright(study.inputs.reader.crs) if dem else None
    if terrain and terrain.width * terrain.height > limits.WINDOW_CELLS:
        terrain = None
    colours = {level: (*rgb(DANGER_COLOURS[name]), 255) for level, name in enumerate(DANGER_NAMES) if level}
    folders: dict[Zones, list[Path]] = {}
    for variant, danger in study.danger.items():
        for hazard, zones in danger.by_hazard.items():
            folders.setdefault(zones, []).append(_folder(variant, hazard))
    for zones, own in folders.items():
        if lattice := terrain or (zones.lattice if isinstance(zones, GridZones) else None):
            yield GridFile(own, "danger", zones.on(lattice), lattice, _DANGER_UNIT, {0: (255, 255, 255, 0), **colours})


def _worth_maps(study: Study, name: str) -> Iterable[tuple[Site, list[Path]]]:
    """The baseline, the variants that the decision names, and each measure that changes the hazard; alike ones once."""
    found: dict[Hashable, tuple[Site, list[Path]]] = {}
    for variant, assessment in study.assessments.items():
        site = assessment.site
        before, after = (
            fingerprint(each.hazard[name], each.terrain, each.vulnerability)
            for each in (study.assessments[()].site, site)
        )
        if variant in study.named or (len(variant) == 1 and before != after):
            # The losses of claims also depend on what is insured.
            found.setdefault(variant if name in study.inputs.claims else after, (site, []))[1].append(
                _folder(variant, name)
            )
    return found.values()


def _event_maps(study: Study) -> Iterator[GridFile]:
    inputs = study.inputs
    for name, model in inputs.simulated.items():
        for site, folders in _worth_maps(study, name):
            events, rate = model.events(site), model.rate(site)
            classes = intensity_classes(events, rate, matrix_of(inputs.settings, model.process).return_periods)
            for years in sorted(classes.keys() - {RESIDUAL}):
                yield GridFile(
                    folders, f"intensity_{years_text(years)}", classes[years], events.lattice, _INTENSITY_UNIT
                )
            for cells in event_maps(events, rate, inputs.settings, inputs.laws(site, name)):
                yield GridFile(folders, cells.name, cells.grid(events), events.lattice, cells.unit)


def _flow_maps(study: Study) -> Iterator[GridFile]:
    for name, model in study.inputs.flows.items():
        for site, folders in _worth_maps(study, name):
            ensemble, grids = model.ensemble(site), {}
            for years in model.periods:
                grids[f"release_{years_text(years)}"] = ensemble.release(years), "m"
                for quantity, unit in UNITS.items():
                    grids[f"{quantity}_{years_text(years)}"] = ensemble.grid(quantity, years, model.median), unit
            chances = {"reach": model.weights} | ({"reach_prior": model.prior} if model.learned else {})
            for title, weights in chances.items():
                grids[title] = reach(study.inputs, site, name, weights), "events a year"
            for title, (grid, unit) in grids.items():
                values = np.where(np.isnan(model.setups.base.elevation), np.float32("nan"), grid.read(grid.lattice))
                yield GridFile(folders, title, values, grid.lattice, unit)


def _claims_maps(study: Study) -> Iterator[GridFile]:
    for name in study.inputs.claims:
        for site, folders in _worth_maps(study, name):
            for title, (grid, unit) in claims_maps(study, site, name).items():
                yield GridFile(folders, title, grid.read(grid.lattice).astype(np.float32), grid.lattice, unit)


def _network_maps(study: Study) -> Iterator[GridFile]:
    if (solved := study.network) and (lattice := solved.setup.lattice):
        money = study.inputs.given.currency + " a year" * bool(solved.setup.driver)
        for name, column in solved.columns.items():
            unit = money if column.unit == MONEY else column.unit
            yield GridFile([_folder((), "network")], safe_name(name), solved.grid(name), lattice, unit)


def write_screening_maps(study: Study, folder: Path) -> None:
    for name, model in study.inputs.screened.items():
        found, region = model.spread(model.baseline), model.region
        maps = {
            "susceptibility": (found.susceptibility, 1.0, "relative, 0 to 1"),
            "spread": (found.amount, 1.0, "relative"),
            "velocity": (found.velocity, 1.0, "m/s"),
        }
        if model.baseline.calibration:
            maps["frequency"] = found.amount, model.yearly_factor(model.baseline), "events a year"
        for title, (grid, factor, unit) in maps.items():
            path = folder / _folder((), name) / f"{title}.tif"
            write_large_grid(path, partial(_known, region, grid, factor), region.lattice, unit)


def _known(region: Region, grid: Floats, factor: float, part: Part) -> Floats:
    return np.where(np.isnan(region.elevation[part]), np.nan, factor * grid[part])
