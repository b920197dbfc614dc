"""The avalanche path of the synthetic valley, and the hamlet at its foot. Nothing here was observed."""

import numpy as np
import pandas as pd
import shapely
from shapely import affinity

from couloir.arrays import Geometries

Shapes = tuple[pd.DataFrame, Geometries]


def _named(name: str, shape: shapely.Geometry) -> Shapes:
    return pd.DataFrame({"name": [name]}), np.array([shape], dtype=object)


def release() -> Shapes:
    return _named("bowl", affinity.scale(shapely.Point(572, 110).buffer(1), 95, 60))


def dam() -> Shapes:
    return _named("dam", shapely.LineString([(425, 735), (450, 748), (495, 752), (540, 748), (565, 735)]))


def hamlet() -> Shapes:
    random, shapes = np.random.default_rng(3), []
    rows: list[tuple[object, ...]] = []
    for y in (784, 812, 840):
        for x in np.arange(420.0, 570, 28):
            garage = random.random() < 0.2
            outline = affinity.rotate(shapely.box(0, 0, *((7, 6) if garage else (13, 10))), random.normal(0, 10))
            shapes.append(affinity.translate(outline, *random.normal((x, y), 4)))
            occupants = 0 if garage else int(random.integers(1, 6))
            value = 60_000 if garage else round(random.uniform(5.5e5, 8.5e5), -4)
            rows.append(
                (f"H{len(rows) + 1:02d}", "garage" if garage else "house", value, occupants, 0.75 * (not garage))
            )
    return pd.DataFrame(rows, columns=["id", "type", "value", "occupants", "presence"]), np.array(shapes, dtype=object)


def observed() -> Shapes:
    """Where the far-reaching avalanches of 80 winters stopped."""
    stops = {1951: (485, 856), 1954: (500, 804), 1968: (478, 831), 1984: (490, 812), 1999: (488, 838), 2018: (480, 799)}
    return pd.DataFrame({"year": list(stops)}), shapely.points(list(stops.values()))


def snow_record() -> pd.DataFrame:
    """Each winter's largest snowfall of three days, in cm."""
    return pd.DataFrame(
        {"winter": np.arange(1961, 2021), "snowfall": np.random.default_rng(5).gumbel(50, 20, 60).round()}
    )
