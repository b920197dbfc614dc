"""What the report says of a portfolio's claims."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from couloir.arrays import Floats, sum_by
from couloir.decision.choice import Variant
from couloir.files.held import HeldGrid
from couloir.files.lattice import Lattice
from couloir.language import later, local, tr
from couloir.project.rules import BASELINE
from couloir.project.schema import Site
from couloir.report.backdrop import MapLayer, graded_layer
from couloir.report.chart_frame import MONEY_TICKS, chart, inline, panels, short
from couloir.report.style import ACCENT, BAD, GOOD, INK, MUTED, money, plain, variant_label
from couloir.risk.portfolio.curves import exceedances
from couloir.study.claims_tables import KEYS, Together
from couloir.study.portfolio.books import groups_in_words
from couloir.study.results import Study

_GROUPS, _BUILDINGS = 15, 10
_CELLS_M, _MOST_CELLS_ACROSS = (25, 50, 100, 250, 500, 1000, 2000, 5000, 10_000, 50_000), 120
_BOUNDS = {"cm": (1, 2, 3, 5), "mm": (100, 130, 160, 220), "probability": (0.05, 0.2, 0.5, 0.8)}
_FACTS = {
    "exposed_buildings": later("Exposed buildings"),
    "largest_size": later("Largest hail over a building (cm)"),
    "storms_per_year": later("Storms a year near the buildings"),
    "n0": later("n₀ of the hazard map and of the storms"),
    "lambda": later("λ of the storms (per cm)"),
    "map_lambda": later("λ of the hazard map"),
    "unscaled_lambda": later("λ of the storms before their sizes are scaled"),
    "size_factor": later("Factor on their sizes"),
    "landslides_near_buildings": later("Landslides in the cells near buildings, by storm"),
    "mean_cost": later("Mean cost of a hit"),
    "radar_error": later("Error of the radar at the gauges (mm)"),
    "blended_error": later("Error of the blend at gauges left out (mm)"),
    "buildings_reached": later("Buildings reached, by scenario"),
    "loss_range": later("Loss with the lowest and the highest values, by scenario"),
}


def portfolio_facts(study: Study) -> dict[str, Any] | None:
    inputs, summary = study.inputs, study.results.summary
    if not inputs.claims:
        return None
    site = study.assessments[()].site
    table = groups_in_words(site.portfolio, study.results.breakdown)
    shown = {
        variant_label(each): study.figures(each) for each in study.assessments if each in study.named or len(each) == 1
    }
    shown |= {tr("outlook: {name}", name=name): figures for name, figures in summary["outlooks"].items()}
    base, insured = summary["variants"][BASELINE], inputs.insured(site)
    breakdowns = [
        {
            "basis": basis,
            "by": title,
            "count": len(own),
            "rows": (own.nlargest(_GROUPS, "loss") if len(own) > _GROUPS else own).to_dict("records"),
        }
        for (basis, title), own in table[table["variant"] == BASELINE].groupby(["basis", "by"], sort=False)
    ]
    yearly, given = (Together.of(inputs, site, basis) for basis in KEYS)
    loss = (yearly if yearly.parts else given).sum("building_loss")
    # A hail map's buildings are computed and not simulated, and have no error.
    error = np.nansum([each.building_error**2 for each in (yearly if yearly.parts else given).parts.values()], 0) ** 0.5
    worst = np.argsort(-loss)[: min(_BUILDINGS, np.count_nonzero(loss))]
    return {
        "variants": shown,
        "base": base,
        "terms": site.portfolio,
        "buildings": len(insured.buildings),
        "value": float(insured.book.value.sum()),
        "curves": _curves(study) if yearly.parts and yearly.spread else None,
        "histograms": [
            (
                name,
                _histogram(name, losses.year_loss, tr("Mean loss a year ({currency})", currency=summary["currency"])),
            )
            for name, losses in yearly.parts.items()
            if inputs.claims[name].basis == "mean" and np.ptp(losses.year_loss) > 1e-9 * losses.year_loss.max()
        ],
        "event": _histogram("event", runs, tr("Loss of the event ({currency})", currency=summary["currency"]))
        if given.parts and np.ptp(runs := given.sum("year_loss"))
        else None,
        "breakdowns": breakdowns,
        "worst": [(insured.buildings.ids[row], insured.book.value[row], loss[row], error[row]) for row in worst],
        "models": list(_model_rows(base)),
    }


def _model_rows(figures: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for name, facts in (item for key in KEYS.values() for item in figures.get(key, {}).get("by_hazard", {}).items()):
        yield name, tr("Mean loss; claims"), f"{money(facts['mean'])}; {money(facts['claims'])}"
        yield from ((name, tr(title), _text(facts[key])) for key, title in _FACTS.items() if key in facts)
        yield from (
            (name, tr("n₀; λ of the zone {zone}", zone=zone), _text(list(law.values())))
            for zone, law in facts.get("zones", {}).items()
        )


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(
            tr("{low} to {high}", low=_text(each[0]), high=_text(each[1])) if isinstance(each, list) else _text(each)
            for each in value
        )
    return "–" if value is None else money(value) if abs(value) >= 100 else plain(float(f"{value:.3g}"))


def _curves(study: Study) -> str | None:
    years = study.assessments[()].site.portfolio.years
    periods = np.geomspace(1, years / 10, 200)
    titles = tr("All the claims of a year"), tr("The claims of one event")
    with panels("exceedance", (9.4, 3.6), target := io.StringIO(), 2) as both:
        for variant, colour in zip(study.named, (BAD, ACCENT, GOOD), strict=False):
            together = Together.of(study.inputs, study.assessments[variant].site, "year")
            for axes, losses in zip(both, (together.sum("year_loss"), together.events), strict=True):
                curve, counts = exceedances(losses, years), years / periods
                low, middle, high = (
                    np.append(curve.loss, 0)[np.searchsorted(curve.rate_above + curve.rate, each / years, "right")]
                    for each in (counts + 2 * counts**0.5, counts, counts - 2 * counts**0.5)
                )
                axes.fill_between(periods, low, high, color=colour, alpha=0.15, lw=0)
                axes.plot(periods, middle, color=colour, lw=1.8, label=" " + short(variant_label(variant)))
        top = max(axes.get_ylim()[1] for axes in both)
        for axes, title in zip(both, titles, strict=True):
            axes.set(xscale="log", xlim=(1, periods[-1]), ylim=(0, top), xlabel=tr("Return period (years)"))
            axes.set_title(title, fontsize=10)
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
            axes.yaxis.set_major_formatter(MONEY_TICKS)
            axes.grid()
        both[0].set_ylabel(tr("Loss ({currency})", currency=study.inputs.settings.currency))
        both[1].tick_params(labelleft=False)
        both[0].legend(loc="upper left")
    return inline(target)


def _histogram(name: str, losses: Floats, label: str) -> str:
    low, high = np.quantile(losses, (0.001, 0.995))
    with chart(f"runs {name}", (9.4, 2.7), target := io.StringIO()) as axes:
        axes.hist(
            losses,
            60,
            range=(low, high) if high > low else None,
            weights=np.full(len(losses), 100 / len(losses)),
            color=MUTED,
        )
        axes.axvline(losses.mean(), color=INK, label=tr("mean"))
        axes.axvspan(*np.quantile(losses, (0.1, 0.9)), color=ACCENT, alpha=0.12, lw=0, label=tr("8 runs of 10"))
        axes.set(xlabel=label, ylabel=tr("Runs (%)"))
        axes.xaxis.set_major_formatter(MONEY_TICKS)
        axes.locator_params(axis="x", nbins=7)
        axes.legend()
    return inline(target)


def claims_maps(study: Study, site: Site, name: str) -> dict[str, tuple[HeldGrid, str]]:
    """The model's own, and the buildings' mean losses added up in cells."""
    model, points = study.inputs.claims[name], study.inputs.insured(site).points
    maps = dict(model.prepared(site).maps)
    if (located := model.prepared(site).covered & ~np.isnan(points[:, 0])).any():
        low, high = points[located].min(axis=0), points[located].max(axis=0)
        side = next(
            (each for each in _CELLS_M if (high - low).max() / each < _MOST_CELLS_ACROSS),
            (high - low).max() / _MOST_CELLS_ACROSS,
        )
        side = max(side, 1000) if model.process.name == "hail" else side
        lattice = Lattice.covering(
            (*(low // side - 1) * side, *(high // side + 1) * side), side, study.inputs.reader.crs
        )
        sums = sum_by(
            lattice.under(points[located], lattice.crs),
            model.losses(site).building_loss[located],
            lattice.width * lattice.height,
        )
        unit = study.inputs.settings.currency + " a year" * (model.basis != "event")
        maps = {"loss": (HeldGrid.dense(name, lattice, sums.astype(np.float32)), unit)} | maps
    return maps


def claims_layers(study: Study, variant: Variant, view: Lattice) -> Iterator[MapLayer]:
    for name in study.inputs.claims:
        maps, before = (claims_maps(study, study.assessments[each].site, name) for each in (variant, ()))
        for title, (grid, unit) in maps.items():
            top = 10.0 ** np.floor(np.log10(max(before.get(title, (grid,))[0].values.max(initial=0), 1000)))
            bounds = _BOUNDS.get(unit, (top / 100, top / 10, top / 2, top))
            layer, legend = _layer_words(study, name, title, grid, unit)
            yield graded_layer(layer, legend, grid.read(view), bounds)


def _layer_words(study: Study, hazard: str, title: str, grid: HeldGrid, unit: str) -> tuple[str, str]:
    """The layer's name, and its legend's title."""
    if title == "loss":
        currency = study.inputs.settings.currency
        message = (
            later("Loss in a cell of {side:,.0f} m ({currency})")
            if unit == currency
            else later("Loss in a cell of {side:,.0f} m ({currency} a year)")
        )
        return tr("{hazard}: loss", hazard=hazard), tr(message, side=grid.lattice.cell_area**0.5, currency=currency)
    if title == "hit_probability":
        return tr("{hazard}: hit probability", hazard=hazard), tr("Hit probability (probability)")
    if title == "size":
        return tr("{hazard}: size", hazard=hazard), tr("Size (cm)")
    if years := local(title.partition("_")[2]):
        return tr("{hazard}: rainfall {years}", hazard=hazard, years=years), tr("Rainfall {years} (mm)", years=years)
    return tr("{hazard}: rainfall", hazard=hazard), tr("Rainfall (mm)")
