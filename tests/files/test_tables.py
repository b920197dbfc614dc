"""A table gives the same result however it was saved, or a message that names the cause."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sites import CLIFF, objects, said, total

from couloir.files.numbers import AmbiguousNumberError, parse_number
from couloir.files.table import Table

HEADER = "id,type,value,occupants,presence,t100"
CLEAN = f"{HEADER}\n007,house,650000,2,0.75,high\nGrütli,apartment_building,1100000,12,0.5,medium\n"
RISK = (0.6 * 650_000 + 0.1 * 1_100_000 + 5e6 * (2 * 0.75 * 0.18 + 12 * 0.5 * 0.0002)) / 100
SEMICOLONS = CLEAN.replace(",", ";")
HAZARD = CLIFF + 'intensity = { 100 = { column = "t100" } }'
PROJECT = '[buildings]\nfile = "b.csv"', HAZARD


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_the_encoding_changes_nothing(site, encoding):
    site.text("b.csv", CLEAN, encoding)
    results = site.run(*PROJECT)
    assert total(results) == pytest.approx(RISK)
    assert list(objects(results).index) == ["007", "Grütli"]


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        CLEAN.replace(",", "\t"),
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace("0.", "0,"),
        SEMICOLONS.replace("0.", "0,").replace("650000", "650.000").replace("1100000", "1.100.000"),
        CLEAN.replace("0.75", '"0,75"').replace("0.5", '"0,5"'),
        CLEAN.replace("650000", '"650,000"'),
        CLEAN.replace("650000", "650'000").replace("1100000", "1 100 000"),
        CLEAN.replace("650000", "650’000").replace("1100000", "1\u202f100\u00a0000"),
        CLEAN.replace("650000", "CHF 650'000.-").replace("1100000", "Fr. 1'100'000.–"),
        CLEAN.replace("650000", "6.5E+05").replace("0.75", "75 %"),
        "Buildings of the village, 2024, by type\n\n" + CLEAN,
        "Gebäude;;;;;\n;;;;;\n" + SEMICOLONS,
        CLEAN.replace("\n", "\n,,,,,\n\n"),
        CLEAN.replace(HEADER, HEADER.upper()).replace("house", "House").replace("high", "HIGH"),
        CLEAN.replace("apartment_building", "Apartment building"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("high", "stark").replace("medium", "Moyenne"),
        CLEAN.replace("high", "forte").replace("medium", "medio"),
        CLEAN.replace("ü", "u\u0308"),
    ],
)
def test_a_messy_file_gives_the_result_of_the_clean_one(site, text):
    site.text("b.csv", text)
    results = site.run(*PROJECT)
    assert total(results) == pytest.approx(RISK)
    assert list(objects(results).index) == ["007", "Grütli"]


def workbook(site, *rows, title="Gebäude"):
    book = openpyxl.Workbook()
    book.active.title = title
    book.create_sheet("Notes").append(["made up"])
    for row in rows:
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(site.folder / "b.xlsx")
    return '[buildings]\nfile = "b.xlsx"', HAZARD


def test_a_workbook_gives_the_result_of_the_csv(site):
    rows = [7, "house", 650000, 2, 0.75, "high"], ["Grütli", "apartment_building", "1'100'000", 12, "0,5", "mittel"]
    results = site.run(*workbook(site, ["A title"], [], HEADER.split(","), *rows))
    assert total(results) == pytest.approx(RISK)
    assert list(objects(results).index) == ["007", "Grütli"]


def test_a_formula_with_no_stored_result_is_not_an_empty_cell(site):
    assert "=2*400000" in site.refusal(*workbook(site, HEADER.split(","), ["a", "house", "=2*400000", 2, 1, "high"]))


@pytest.mark.parametrize("value", ["1,234", "1.234"])
def test_a_number_that_nothing_settles_is_refused_until_the_mark_is_given(site, value):
    site.text("b.csv", f"{HEADER.replace(',', ';')}\n12.1;house;{value};0;1;high\n")
    message = site.refusal(*PROJECT)
    assert all(part in message for part in ("b.csv", "line 2", value, "ambiguous", "decimal ="))
    settled = site.run(f'[buildings]\nfile = "b.csv"\ndecimal = "{value[1]}"', HAZARD)
    assert total(settled) == pytest.approx(1.234 * 0.6 / 100)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.75", "30", ["presence", "'30'", "0.3"]),
        ("650000", "-650000", ["value", "negative"]),
        ("650000", "NaN", ["'NaN'", "not a number"]),
        ("650000", "inf", ["'inf'", "not a number"]),
        ("650000", "65 00 00", ["not a number"]),
        ("650000", "650k", ["not a number"]),
        (",2,", ",,", ["occupants", "is empty", "defaults ="]),
        (",2,", ",2000000,", ["occupants", "limit"]),
        ("high", "severe", ["t100", "'severe'"]),
        ("high", "", ["t100", "is empty", "none"]),
        ("high", "3", ["t100", 'unit = "class"']),
        ("0.75", "0,75", ["more cells"]),
        ("house", '"house', ["quotation mark"]),
        ("house", "", ["type", "is empty"]),
        ("007", "", ["needs an id"]),
        ("Grütli", "007", ["line 3", "repeat: 007"]),
    ],
)
def test_a_bad_cell_is_named_with_its_file_and_line(site, old, new, expected):
    site.text("b.csv", CLEAN.replace(old, new))
    message = site.refusal(*PROJECT)
    assert all(part in message for part in ["b.csv", "line 2", *expected])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "empty"),
        (HEADER, "holds no buildings"),
        (CLEAN.replace("occupants", "Value"), "could all be 'value'"),
        (CLEAN.replace("occupants", "value"), "more than one column"),
        (CLEAN.replace("occupants", "ocupants"), "Did you mean 'ocupants'"),
        (CLEAN + "Total,house,1750000,14,1,high", "count twice"),
        ("\x00\x01\x02\x03" + "binary" * 200, "not text"),
    ],
)
def test_a_bad_table_is_refused(site, text, expected):
    site.text("b.csv", text)
    assert expected in site.refusal(*PROJECT)


def test_all_problems_come_at_once(site):
    site.text("b.csv", CLEAN.replace("0.75", "75").replace("1100000", "-1").replace("Grütli", "007"))
    message = site.refusal(*PROJECT, '[hazard.other]\nprocess = "avalanche"\nintensity = { 30 = "absent.gpkg" }')
    assert all(part in message for part in ("'75'", "'-1'", "repeat", "absent.gpkg"))


def test_columns_types_and_defaults_translate_a_foreign_table(site):
    site.text("b.csv", "Nr;Art;Wert;Personen;t100\n2425-2426;Wohnhaus;650000;;stark\n")
    results = site.run(
        '[buildings]\nfile = "b.csv"\ntypes = { wohnhaus = "house" }\ndefaults = { occupants = 2, presence = 0.5 }',
        'columns = { id = "Nr", type = "Art", value = "Wert", occupants = "Personen" }',
        HAZARD,
    )
    assert objects(results).loc["2425-2426", "risk"] == pytest.approx((0.6 * 650_000 + 2 * 0.5 * 0.18 * 5e6) / 100)


def test_a_published_value_stands_in_with_a_warning(site):
    site.text("b.csv", "id,type,dwellings,occupants,presence,t100\na,house,,0,1,high\nb,apartment_building,2,0,1,high")
    results = site.run(*PROJECT)
    assert list(objects(results)["risk"]) == pytest.approx([650_000 * 0.006, 1_100_000 * 0.002])
    assert "no column 'value' for 2 buildings" in said(results, "warning")


@given(st.integers(0, 10**9), st.integers(0, 99), st.sampled_from([("'", "."), (" ", ","), (",", "."), (".", ",")]))
def test_any_amount_is_read_back_in_any_style(whole, cents, style):
    text = f"{whole:,}".replace(",", style[0]) + f"{style[1]}{cents:02d}"
    assert parse_number(text, None) == pytest.approx(whole + cents / 100, rel=1e-15)


@given(st.integers(1000, 999_999), st.sampled_from(".,"))
def test_one_mark_before_three_digits_is_never_guessed(number, mark):
    with pytest.raises(AmbiguousNumberError):
        parse_number(f"{number:,}".replace(",", mark), None)


@pytest.mark.parametrize("decimal", [None, ".", ","])
@pytest.mark.parametrize("mark", ".,")
def test_the_mark_before_an_exponent_is_a_decimal_mark(mark, decimal):
    assert parse_number(f"1{mark}250E-03", decimal) == 0.00125


def test_single_precision_is_read_as_it_was_typed():
    table = Table("t", pd.DataFrame({"slope": np.float32([0.3, 1234.5, "nan"])}), "feature")
    np.testing.assert_array_equal(table.numbers("slope"), [0.3, 1234.5, np.nan])
