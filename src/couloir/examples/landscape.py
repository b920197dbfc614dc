"""The ground of the synthetic valley: a river between two slopes, a cliff above the village, a torrent with its fan.

Positions are metres east and north of the valley's south-west corner.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from couloir.arrays import Floats

WIDTH, HEIGHT, CELL = 2600.0, 1800.0, 5.0
FAN_APEX = (1850.0, 1040.0)
CLIFF_FROM, CLIFF_TO = 780.0, 1330.0
BOWL_X = 520.0


def river_y(x: Floats) -> Floats:
    """The fan pushes the river to the south."""
    return 690 + 35 * np.sin(x / 260) + 12 * np.sin(x / 83) - 120 * bump(x, FAN_APEX[0], 330)


def slope_foot_y(x: Floats) -> Floats:
    return 930 + 25 * np.sin(x / 310 + 1) + 90 * bump(x, FAN_APEX[0], 220)


def cliff_y(x: Floats) -> Floats:
    return slope_foot_y(x) + 215 + 14 * np.sin(x / 47) + 7 * np.sin(x / 19)


def torrent_x(y: Floats) -> Floats:
    return FAN_APEX[0] + 0.16 * (y - FAN_APEX[1]) + 22 * np.sin((y - FAN_APEX[1]) / 95)


def bump(position: Floats, centre: float | Floats, width: float) -> Floats:
    return np.exp(-(((position - centre) / width) ** 2))


def ramp(distance: Floats, rounding: float) -> Floats:
    """Zero on one side and the distance on the other, with a rounded corner."""
    return rounding * np.logaddexp(0, distance / rounding)


def cell_centres() -> tuple[Floats, Floats]:
    x, y = np.meshgrid(np.arange(CELL / 2, WIDTH, CELL), np.arange(HEIGHT - CELL / 2, 0, -CELL))
    return x, y


def elevation(random: np.random.Generator) -> Floats:
    x, y = cell_centres()
    north, south = ramp(y - slope_foot_y(x), 35), ramp(river_y(x) - 90 - y, 40)
    floor = 1180 + 0.018 * x + 0.035 * np.abs(y - river_y(x))
    cliff = (np.tanh((x - CLIFF_FROM + 40) / 70) - np.tanh((x - CLIFF_TO - 40) / 70)) / 2
    wall = 85 * cliff * (1 + np.tanh((y - cliff_y(x)) / 15)) / 2
    ground = floor + 0.6 * north + 0.00012 * north**2 + wall + 0.52 * south + 0.00022 * south**2

    gorge = 95 * np.exp(-np.hypot(x - torrent_x(y), 14) / 120) * np.tanh(north / 230)
    bowl = 70 * bump(x, BOWL_X + 0.1 * south, 150) * np.tanh(south / 260)
    smooth = 1 - 0.85 * np.maximum(bump(x, BOWL_X + 0.1 * south, 170) * (south > north), cliff * (y < cliff_y(x)))
    ribs = _ribs(random, x.shape) * np.tanh(((north + south) / 380) ** 1.5) * gaussian_filter(smooth, 8)
    ground += ribs - gorge - bowl

    fan = 1180 + 0.018 * FAN_APEX[0] + 62 - 0.135 * np.hypot(x - FAN_APEX[0], y - FAN_APEX[1])
    ground += ramp(fan - ground, 2.5)
    ground -= 3.5 * bump(y, river_y(x), 11) + 2.5 * bump(x, torrent_x(y), 7) * (y > river_y(x))
    return ground + 0.15 * _noise(random, x.shape, (3, 3))


def _noise(random: np.random.Generator, shape: tuple[int, ...], size: tuple[float, float]) -> Floats:
    field = gaussian_filter(random.standard_normal(shape), size)
    return field / field.std()


def _ribs(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Spurs and gullies that run down the slope: folded noise, drawn out from north to south."""
    ribs = np.zeros(shape)
    for size, height in ((17, 27), (8, 10), (4, 3.6), (2, 1.3)):
        ribs += height * (np.hypot(_noise(random, shape, (2.8 * size, size)), 0.12) - 0.8)
    rows, columns = np.indices(shape)
    return map_coordinates(ribs, [rows, columns + 2.5 * _noise(random, shape, (14, 14))], order=1, mode="reflect")
