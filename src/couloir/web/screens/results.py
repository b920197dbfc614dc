"""The tab of results, which shows what summary.json holds."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from couloir.language import tr
from couloir.project.rules import BASELINE
from couloir.report.style import chance, money, rate, ratio
from couloir.web.bench import Bench
from couloir.web.screens.words import label_of_name

_LISTED = 12


def results_tab(bench: Bench, chosen: str | None, choose: Callable[[str], None]) -> None:
    summary, trial = bench.checked.summary, bench.trial
    current = bench.is_current
    currency = str(bench.document.get(("currency",)) or "CHF")
    # With no risk at all, only the report says whether that is zero or unknown.
    if trial and not current and trial.variants[BASELINE]["risk"]["total"]:
        with ui.element().classes("trial"):
            _figures(trial.variants, trial.measure, currency)
            ui.label(tr("A whole run adds the maps, the report and the combinations with other measures.")).classes(
                "hint"
            )
        return
    if not summary:
        ui.label(tr("No results yet. Press Run.")).classes("empty")
        return
    variants, best = summary["variants"], summary["best_variant"]
    shown = chosen or best
    if not current:
        ui.label(tr("These results are out of date: the project or its files have changed. Run it again.")).classes(
            "warning"
        )
    if variants[BASELINE]["risk"]["total"]:
        _figures(variants, shown, summary["currency"])
        if len(variants) > 1:
            _variants(summary, shown, choose)
    else:
        ui.label(tr("The report has the results of this project.")).classes("empty")
    _downloads(bench)
    for note in summary["notes"]:
        if note["level"] == "warning":
            ui.label(note["text"]).classes("warning")


def _figures(variants: dict[str, Any], name: str, currency: str) -> None:
    base, own = variants[BASELINE], variants[name]

    def before(figure: str, style: Callable[[float], str]) -> str:
        return "" if name == BASELINE else tr("without measures: {value}", value=style(base["risk"][figure]))

    cards = [("risk", tr("Risk a year"), f"{currency} {money(own['risk']['total'])}", before("total", money))]
    if (highest := own["risk"]["max_individual"]) is not None:
        over = own["over_limit"]
        lines = (
            before("max_individual", rate),
            tr("buildings over the limit: {count:,}", count=over["buildings"]),
            tr("routes over the limit: {count:,}", count=over["routes"]) if over["routes"] else "",
        )
        cards.append(("individual", tr("Highest individual risk"), rate(highest), "\n".join(filter(None, lines))))
    if name != BASELINE:
        pays = (own.get("uncertainty") or {}).get("p_worthwhile")
        sure = "" if pays is None else tr("pays in {share} of the draws", share=chance(pays))
        cards += [
            ("ratio", tr("Benefit / cost"), ratio(own["benefit_cost_ratio"]), sure),
            (
                "net",
                tr("Net benefit a year"),
                f"{currency} {money(own['net_benefit'])}",
                tr("cost a year: {value}", value=money(own["annual_cost"])),
            ),
        ]
    ui.label(label_of_name(name)).classes("variant-title")
    with ui.element().classes("cards"):
        for key, label, value, detail in cards:
            with ui.element().classes("card").props(f"data-figure={key}"):
                ui.label(label).classes("hint")
                tone = "" if key not in ("ratio", "net") else "good" if own["net_benefit"] > 0 else "bad"
                ui.label(value).classes(f"value {tone}")
                ui.label(detail).classes("hint")
    if own.get("not_assessed"):
        ui.label(
            tr("Objects beyond the maps, for which the figures are incomplete: {count:,}", count=own["not_assessed"])
        ).classes("warning")


def _variants(summary: dict[str, Any], chosen: str, choose: Callable[[str], None]) -> None:
    variants = summary["variants"]
    ranked = sorted(variants, key=lambda name: -variants[name].get("net_benefit", 0))
    named = {*ranked[:3], summary["best_variant"], summary["cheapest_safe_variant"], chosen}
    with ui.element("table").classes("variants"):
        with ui.element("tr"):
            for title in (tr("Variant"), tr("Risk a year"), tr("Cost a year"), tr("Benefit / cost")):
                _cell("th", title)
        for name in (each for each in ranked if len(ranked) <= _LISTED or "+" not in each or each in named):
            own = variants[name]
            with ui.element("tr").classes("chosen" * (name == chosen)).on("click", partial(choose, name)):
                with _cell("td", label_of_name(name)):
                    if name == summary["best_variant"]:
                        ui.badge(tr("best"), color="positive")
                for text in (
                    money(own["risk"]["total"]),
                    money(own.get("annual_cost")),
                    ratio(own.get("benefit_cost_ratio")),
                ):
                    _cell("td", text)


def _cell(tag: str, text: str) -> ui.element:
    with ui.element(tag) as cell:
        ui.label(text)
    return cell


def _downloads(bench: Bench) -> None:
    async def pdf() -> None:
        client = ui.context.client
        if content := await bench.pdf():
            with client:
                ui.download.content(content, "report.pdf", "application/pdf")

    ui.label(tr("Download")).classes("subheading")
    with ui.row().classes("gap-2"):
        look = "outline no-caps dense padding='4px 10px'"
        ui.button(tr("Report"), icon="description").props(f"{look} href=/download/report.html download")
        ui.button("PDF", icon="picture_as_pdf", on_click=pdf).props(look)
        ui.button("Excel", icon="table_chart").props(f"{look} href=/download/results.xlsx download")
        ui.button("GeoPackage", icon="layers").props(f"{look} href=/download/results.gpkg download")
    ui.label(tr("All tables and maps are in {folder}.", folder=str(bench.folder / "results"))).classes("hint")
