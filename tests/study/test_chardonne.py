"""The published figures of Nicolet's thesis, tables 3.3 and 3.4 and fig. 3.11."""

import pytest
from sites import figures, objects

import couloir
from couloir.examples.catalogue import write_example


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chardonne")
    write_example("chardonne", folder)
    return couloir.run(folder)


def test_the_totals(results):
    risk, net = figures(results)["risk"], figures(results, "net")
    found = risk["total"], risk["property"], risk["people"], net["risk"]["total"], net["annual_cost"], net["benefit"]
    assert found == pytest.approx((260_019.47, 53_614.13, 206_405.33, 86.93, 111_938.13, 259_932.54), abs=0.0051)
    assert round(net["benefit_cost_ratio"], 2) == 2.32
    assert results.summary["best_variant"] == results.summary["cheapest_safe_variant"] == "net"


def test_the_totals_by_scenario(results):
    sums = results.risk.query("variant == 'baseline'").groupby(["damage", "return_period"])["risk"].sum()
    assert list(sums["property"]) == pytest.approx([38_423.33, 11_041.10, 2_531.20, 1_618.50], abs=0.005)
    assert list(sums["people"]) == pytest.approx([129_893.33, 55_790, 12_752, 7_970], abs=0.005)


def test_single_buildings(results):
    expected = {"3572": 48_574, "2393": 3_288.67, "2427": 5_110.25, "2425-2426": 2_249, "2413 garage": 30.10}
    assert objects(results)["risk"][list(expected)].to_dict() == pytest.approx(expected, abs=0.005)


def test_the_individual_risks_add_up_to_the_published_sum(results):
    sums = [objects(results, variant)["individual_risk"].sum() for variant in ("baseline", "net")]
    assert sums == pytest.approx([1.66e-2, 1.25e-7], rel=0.005)
