"""The plots of the fits, as PNG."""

import io
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from couloir.arrays import Floats
from couloir.report.chart_frame import short, styled
from couloir.report.style import ACCENT, BAD, INK, MUTED, plain
from couloir.stats.sizes import Pareto
from couloir.study.fits.calibration import Panel
from couloir.study.fits.snow import SnowFit
from couloir.study.fits.volumes import VolumeFit
from couloir.terrain.elevation import hillshade

if TYPE_CHECKING:
    from couloir.study.fits.ground import GroundFit

_DRAWS = 2000


def volume_plot(found: VolumeFit) -> bytes:
    volumes = np.sort(found.volumes)
    rate = (len(volumes) - np.searchsorted(volumes, volumes)) / found.years
    with styled("fit", (7.5, 4.6)) as figure:
        axes = figure.subplots()
        axes.plot(volumes, rate, "o", ms=3.5, color=INK, label=f"{len(volumes):,} events in {plain(found.years)} years")
        if found.fit:
            sizes = np.geomspace(found.threshold, 3 * volumes[-1], 120)
            axes.plot(sizes, rate[0] * found.fit.law.exceedance(sizes), color=ACCENT, label=f"the law {found.law}")
            axes.fill_between(sizes, *_band(found, sizes), color=ACCENT, alpha=0.18, lw=0, label="its 90 % band")
        else:
            above = np.cumsum(list(found.classes.values())[::-1])[::-1] / found.years
            axes.step(list(found.classes), above, where="pre", color=ACCENT, label="the classes")
            axes.errorbar(list(found.classes), above, np.sqrt(above / found.years), fmt="none", color=ACCENT)
        axes.set(xscale="log", yscale="log", ylim=(rate[-1] / 20, 2 * rate[0]))
        axes.set(xlabel="Volume (m³)", ylabel="Events a year of this volume or more")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
        axes.grid()
        axes.legend()
        return _png(figure)


def _band(found: VolumeFit, sizes: Floats) -> Floats:
    assert found.fit
    random, count, law = np.random.default_rng(0), len(found.volumes), found.fit.law
    centre = [value for value, _ in found.fit.estimates.values()]
    draws = random.multivariate_normal(centre, found.fit.covariance, _DRAWS)
    laws = [
        replace(law, scale=each[0], shape=each[1]) if len(each) == 2 else Pareto.power(law.threshold, each[0])
        for each in draws[draws[:, 0] > 0]
    ]
    return np.quantile([random.gamma(count) / found.years * each.exceedance(sizes) for each in laws], [0.05, 0.95], 0)


def snow_plot(found: SnowFit) -> bytes:
    count, years = len(found.maxima), np.geomspace(1, 1000, 60)
    level, error = found.law.level(years), 1.645 * found.law.level_error(years, count)
    with styled("fit", (7.5, 4.6)) as figure:
        axes = figure.subplots()
        seen = -1 / np.log((np.arange(1, count + 1) - 0.44) / (count + 0.12))  # Gringorten's positions, as rates
        axes.plot(seen, np.sort(found.maxima), "o", ms=3.5, color=INK, label=f"{count} winters")
        axes.plot(years, level, color=ACCENT, label="Gumbel's law")
        axes.fill_between(years, level - error, level + error, color=ACCENT, alpha=0.18, lw=0, label="its 90 % band")
        axes.set(xscale="log", xlabel="Return period (years)", ylabel="Snowfall of three days (m)", ylim=(0, None))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
        axes.grid()
        axes.legend()
        return _png(figure)


def ground_plot(found: "GroundFit") -> bytes:
    lattice, observed = found.scene.terrain.lattice, np.sort(found.observed)
    with styled("fit", (10, 4.6)) as figure:
        curves, plan = figure.subplots(1, 2)
        curves.step(observed, 100 * (1 - np.arange(len(observed)) / len(observed)), color=INK, label="observed")
        west, south, east, north = lattice.outline.bounds
        light = hillshade(found.scene.terrain.elevation, lattice)
        plan.imshow(light, cmap="gray", vmin=-0.6, vmax=1, extent=(west, east, south, north))
        for name, trial, colour in (("before", found.before, BAD), ("after", found.after, ACCENT)):
            passing = np.linspace(100, 0, len(trial.runouts))
            curves.plot(trial.runouts, passing, color=colour, label=f"{name}: {trial.misfit:.1f} m off")
            plan.plot(*trial.stops.end[::4].T, ".", ms=2.5, color=colour, alpha=0.6, label=name)
        plan.plot(*found.after.stops.start[::4].T, "^", ms=3, color=MUTED, label="starts")
        plan.plot(*found.points.T, "o", ms=3.5, mfc="white", color=INK, label="observed")
        shown = np.concatenate([found.points, found.before.stops.end, found.after.stops.end, found.after.stops.start])
        low, high = shown.min(axis=0) - 15, shown.max(axis=0) + 15
        plan.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title="Where blocks stop")
        plan.ticklabel_format(useOffset=False, style="plain")
        plan.locator_params(nbins=4)
        plan.legend(loc="upper left", bbox_to_anchor=(1, 1))
        curves.set(xlabel="Runout (m)", ylabel="Blocks that run at least so far (%)", xlim=(0, None), ylim=(0, 101))
        curves.grid()
        curves.legend()
        return _png(figure)


def calibration_plot(panels: list[Panel]) -> bytes:
    with styled("fit", (3 + 4 * len(panels), 4.6)) as figure:
        for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            axes.set(title=panel.title, xlabel=panel.x, ylabel=panel.y)
            if panel.picture:
                values, extent, highest = panel.picture
                figure.colorbar(
                    axes.imshow(values, "YlOrRd", vmin=0, vmax=highest, extent=extent), label="cm", shrink=0.7
                )
                continue
            colours = {name: f"C{n}" for n, name in enumerate(panel.fitted)}
            for number, (name, (x, y)) in enumerate(panel.seen.items()):
                faint = number == 0 and len(panel.seen) > 1 and name not in colours
                axes.plot(
                    x,
                    y,
                    "o",
                    ms=2 if faint else 4,
                    color=MUTED if faint else colours.get(name, INK),
                    label=None if name in colours else short(name, 40),
                )
            for name, (x, y) in panel.fitted.items():
                axes.plot(x, y, color=colours[name], label=short(name, 40))
            for name in panel.logarithmic:
                axes.set(**{f"{name}scale": "log"})
                getattr(axes, f"{name}axis").set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
                getattr(axes, f"{name}axis").set_minor_formatter(NullFormatter())
            axes.grid()
            axes.legend()
        return _png(figure)


def _png(figure: Figure) -> bytes:
    figure.savefig(data := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return data.getvalue()
