"""The model `rockyfor3d`: events from the grids that Rockyfor3D wrote."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from couloir import limits
from couloir.arrays import Bools
from couloir.files.crs import refuse_far_apart
from couloir.files.lattice import Lattice
from couloir.findings import InputError
from couloir.hazard.events import Events
from couloir.hazard.passages import events_from_grids
from couloir.hazard.rockfall.release import radius_of
from couloir.language import later, tr
from couloir.project.schema import Site
from couloir.study.models.events import EventModel, places_of, target_key
from couloir.terrain.footprints import Footprints
from couloir.terrain.segments import Segments


class Rockyfor3dResults(EventModel):
    def ground(self, site: Site) -> tuple[Lattice, Bools]:
        events = self.events(site)
        return events.lattice, events.known

    def events(self, site: Site) -> Events:
        key = tuple(getattr(site.hazard[self.name], name) for name in ("results", "energy", "blocks", "volume"))
        return self._runs(
            key, lambda: self._read(site, {target_key(each): places_of(each) for each in self._objects()})
        )

    def _read(self, site: Site, places: Mapping[Hashable, Footprints | Segments]) -> Events:
        hazard, reader = site.hazard[self.name], self._reader
        volumes = hazard.volume.volumes if hazard.volume and hazard.volume.law == "classes" else ()
        if not hazard.results or len(volumes) != 1 or "blocks" not in hazard.model_fields_set:
            raise InputError(
                tr(
                    "{key} needs these lines:\n"
                    '    results = "…"  # the folder\n'
                    "    blocks = …  # how many were simulated in all\n"
                    "    volume = …  # of one of them, in m³",
                    key=self._key,
                )
            )
        folder = hazard.results
        passages = reader.grid(reader.grid_in(folder, "Nr_passages"))
        lattice, own = passages.upright(reader.crs), passages.lattice.transform
        if not math.isclose(math.hypot(own.a, own.d), math.hypot(own.b, own.e), rel_tol=0.01):
            raise InputError(
                tr(
                    "{name}: its cells are not square, so it was resampled. A number of blocks holds only for the "
                    "cells in which it was counted: use the grids as Rockyfor3D wrote them.",
                    name=passages.name,
                )
            )
        limits.refuse_above(
            limits.TERRAIN_CELLS,
            lattice.width * lattice.height,
            tr("{folder}: cells", folder=folder),
            tr("Cut the grids."),
        )
        names = {
            "E_95CI": ("energy_p95", "kJ"),
            "Ph_95CI": ("height_p95", "m"),
            "Nr_deposited": ("deposits", later("share of events")),
        }
        files = {name: reader.grid_in(folder, name) for name in ("Nr_passages", hazard.energy, *names)}
        wanted = {
            name: file for name, file in files.items() if name in ("Nr_passages", hazard.energy) or reader.is_file(file)
        }
        for file in wanted.values():
            refuse_far_apart(file, reader.grid(file).outline(reader.crs).bounds, passages.name, lattice.outline.bounds)
        grids = {name: reader.grid(file).read(lattice).astype(float) for name, file in wanted.items()}
        if lacking := int((np.isnan(grids[hazard.energy]) & (grids["Nr_passages"] > 0)).sum()):
            raise InputError(
                tr(
                    "{file} has no data in {lacking:,} of the cells that blocks pass.",
                    file=files[hazard.energy],
                    lacking=lacking,
                )
            )
        grids = {name: np.nan_to_num(values) for name, values in grids.items()}
        share, energy = grids["Nr_passages"] / hazard.blocks, grids[hazard.energy]
        if min(grid.min() for grid in grids.values()) < 0 or not 0 < share.max() <= 1:
            raise InputError(
                tr(
                    "{folder}: Nr_passages must lie between 0 and blocks = {blocks}, and no grid below 0.",
                    folder=folder,
                    blocks=f"{hazard.blocks:,}",
                )
            )
        if "Nr_deposited" in grids:
            grids["Nr_deposited"] /= hazard.blocks
            if not 0.5 <= (stopped := grids["Nr_deposited"].sum()) <= 1.001:
                reader.findings.warn(
                    tr(
                        "{folder}: {stopped:,.0f} blocks stopped, of blocks = {blocks}. Check that number.",
                        folder=folder,
                        stopped=stopped * hazard.blocks,
                        blocks=f"{hazard.blocks:,}",
                    )
                )
        maps = {name: (grids[file], unit) for file, (name, unit) in names.items() if file in grids}
        diameter = 2 * float(radius_of(volumes[0]))
        return events_from_grids(lattice, share, np.maximum(energy, 1e-6), hazard.blocks, diameter, maps, places)
