"""What a measure's terrain model changes."""

import numpy as np
from scipy.ndimage import binary_erosion

from couloir.arrays import Floats
from couloir.files.grids import Grid
from couloir.findings import Findings, InputError
from couloir.terrain.elevation import Terrain, elevation_on

_NOTABLE_M = 0.5


def reshaping(base: Terrain, name: str, patch: Grid, findings: Findings) -> Floats:
    """How far it raises each cell of the terrain `name`."""
    change = elevation_on(patch, base.lattice, findings) - base.elevation
    covered, change = ~np.isnan(change), np.nan_to_num(change)
    if not change.any():
        raise InputError(f"{patch.name} changes nothing in {name}: it is the same, or lies elsewhere.")
    if abs(step := np.median(change[covered & ~binary_erosion(covered)])) > _NOTABLE_M:
        raise InputError(
            f"{patch.name} lies {abs(step):.3g} m {'above' if step > 0 else 'below'} {name} along its rim. It must "
            "hold elevations in the same datum, and some unchanged ground around the works."
        )
    if not base.lattice.offset_in(patch.lattice):
        findings.warn(
            f"{patch.name} is not on the cells of {name}. Interpolating it changes the ground too, and that counts as "
            "an effect of the measure. Export it on the same cells."
        )
    area = (np.abs(change) > _NOTABLE_M).sum() * base.lattice.cell_area
    findings.note(
        f"{patch.name} reshapes {area:,.0f} m² by over {_NOTABLE_M} m: it fills up to {max(0, change.max()):.1f} m, "
        f"and cuts up to {max(0, -change.min()):.1f} m."
    )
    return change
