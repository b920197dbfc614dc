"""results.xlsx."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from couloir import limits
from couloir.files.writers import write_workbook
from couloir.language import later, spoken, tr
from couloir.project.rules import BASELINE
from couloir.report.headings import headings
from couloir.report.sureness import inputs_in_words
from couloir.report.terms import term, type_label
from couloir.report.verdict import verdict
from couloir.risk.ledger import CATEGORIES, ROAD_DAMAGES
from couloir.study.portfolio.books import groups_in_words
from couloir.study.results import OPTIONAL_TABLES, Study

_SHEETS = {
    "variants": later("Variants"),
    "objects": later("Objects"),
    "risk": later("Risk"),
    "hot_spots": later("Hot spots"),
    "routes": later("Routes"),
    "sections": later("Sections"),
    "barriers": later("Barriers"),
    "screened_sections": later("Screened sections"),
    "screened_buildings": later("Screened buildings"),
    "flows": later("Flows"),
    "network": later("Network"),
    "sensitivity": later("Sensitivity"),
    "breakdown": later("Breakdown"),
    "catalogue": later("Catalogue"),
    "event_losses": later("Event losses"),
    "year_losses": later("Year losses"),
    "judgements": later("Judgements"),
    "matrix": later("Matrix"),
    "exceedance": later("Exceedance"),
}
_ALWAYS = ("variants", "objects", "risk")
_TERMS = ("kind", "damage", "danger", "status", "basis", "quantity")
_MONEY = (
    "risk",
    "risk_per_metre",
    "source_risk",
    *CATEGORIES,
    *ROAD_DAMAGES,
    "investment",
    "annual_cost",
    "benefit",
    "net_benefit",
)
_FORMATS = {
    **dict.fromkeys(_MONEY, "#,##0.00"),
    **dict.fromkeys(("individual_risk", "max_individual", "deaths"), "0.00E+00"),
    "benefit_cost_ratio": "0.00",
}


def write_results_workbook(study: Study, basis: Mapping[str, pd.DataFrame], path: Path) -> None:
    results, decision = study.results, verdict(study)
    lines = [
        (tr("Project"), results.summary["name"]),
        (tr("Decision"), decision.headline),
        *((figure.label, f"{figure.value}: {figure.detail}") for figure in decision.figures),
        *(("", sentence) for sentence in decision.sentences),
        (
            tr("Units"),
            tr(
                "Risks, costs and benefits are in {currency} a year; deaths are a year too.",
                currency=results.summary["currency"],
            ),
        ),
        *((tr("Warning") if note.level == "warning" else tr("Note"), note.text) for note in study.notes),
    ]
    tables = {name: getattr(results, name) for name in (*_ALWAYS, "hot_spots", "routes", "sections", *OPTIONAL_TABLES)}
    tables["sensitivity"] = inputs_in_words(study)
    tables["breakdown"] = groups_in_words(study.inputs.settings.portfolio, results.breakdown)
    sheets = {
        tr("Summary"): pd.DataFrame(lines, columns=["item", "result"]),
        **{
            tr(_SHEETS[name]): _in_words(table if name == "variants" else _largest(table, name), name)
            for name, table in tables.items()
            if len(table) or name in _ALWAYS
        },
    }
    assert not sheets.keys() & basis.keys()
    sheets |= basis
    formats = {heading: _FORMATS[key] for key, heading in headings(_FORMATS).items()}
    write_workbook(path, {title: each.rename(columns=headings(each)) for title, each in sheets.items()}, formats)


def _in_words(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """With Couloir's own keys translated. The English workbook keeps them, like the CSV tables."""
    if spoken().language == "en":
        return table
    words: dict[str, Callable[[str], str]] = {
        **dict.fromkeys(_TERMS, term),
        "type": type_label,
        "criteria": lambda keys: ", ".join(map(term, keys.split())),
        "variant": lambda variant: tr("no measures") if variant == BASELINE else variant,
    }
    if name == "sensitivity":
        words["source"] = term
    known = [column for column in words if column in table and not is_numeric_dtype(table[column])]
    return table.assign(**{column: table[column].map(words[column], na_action="ignore") for column in known})


def _largest(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows of the highest risk, and for each variant one row for the rest, so that the totals still agree."""
    if len(table) <= limits.WORKBOOK_ROWS:
        return table
    if "risk" not in table or "variant" not in table:
        more = pd.DataFrame({table.columns[0]: [tr("all other rows: see tables/{name}.csv", name=name)]})
        first = table.nsmallest(limits.WORKBOOK_ROWS, "rank") if "rank" in table else table[: limits.WORKBOOK_ROWS]
        return pd.concat([first, more], ignore_index=True)
    size = "event_loss" if "event_loss" in table and table["risk"].isna().all() else "risk"
    kept = table.index.isin(table[size].nlargest(limits.WORKBOOK_ROWS).index)
    sums = [column for column in ("risk", "deaths", *CATEGORIES, *ROAD_DAMAGES, "event_loss") if column in table]
    rest = table.loc[~kept, ["variant", *sums]].groupby("variant", sort=False).sum(min_count=1).reset_index()
    rest["object" if "object" in table else "route"] = tr("all other rows: see tables/{name}.csv", name=name)
    return pd.concat([table[kept], rest], ignore_index=True)
