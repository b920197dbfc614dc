"""Exact inference, against pyAgrum and against enumeration."""

import itertools
from importlib.resources import files

import numpy as np
import pyagrum
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from couloir import InputError
from couloir.files.networks.nodes import NetworkFile, Node
from couloir.files.networks.own import read_own
from couloir.files.networks.reading import read_network
from couloir.risk.network.inference import Facts, Query, optimal
from couloir.risk.network.losses import information, mutual_information, site_losses
from couloir.risk.network.model import Network
from couloir.risk.network.yearly import Exposed

NOTHING = Facts(1, {}, {})


def loaded(path):
    return Network(read_network(path, path.name), {})


def as_genie_writes(network):
    nodes = ""
    for name in network.names():
        table, states = network.cpt(name), "".join(f'<state id="{each}"/>' for each in network.variable(name).labels())
        parents, numbers = " ".join(table.names[:0:-1]), " ".join(map(str, table.toarray().ravel()))
        nodes += f'<cpt id="{name}">{states}<parents>{parents}</parents><probabilities>{numbers}</probabilities></cpt>'
    return f"<smile><nodes>{nodes}</nodes></smile>"


@settings(max_examples=20)
@given(st.integers(1, 10_000), st.sampled_from(["bif", "net", "xdsl"]))
def test_any_network_in_any_format_gives_pyagrums_posteriors(tmp_path, seed, suffix):
    pyagrum.initRandom(seed)
    reference, random = pyagrum.randomBN(n=12, ratio_arc=1.5, domain_size=4), np.random.default_rng(seed)
    named = pyagrum.BayesNet()
    for node in sorted(reference.nodes()):
        named.add(
            pyagrum.LabelizedVariable(f"n{node}", "", [f"s{n}" for n in range(reference.variable(node).domainSize())])
        )
    named.addArcs([(f"n{tail}", f"n{head}") for tail, head in sorted(reference.arcs())])
    named.generateCPTs()
    pyagrum.saveBN(named, str(path := tmp_path / f"network.{suffix}"))
    if suffix == "xdsl":
        with pytest.raises(InputError, match="from pyAgrum"):
            loaded(path)
        path.write_text(as_genie_writes(named))
    network, (*seen, asked) = loaded(path), random.permutation(sorted(named.names()))[:5].tolist()
    evidence = {name: random.integers(-1, network.sizes[name], 6) for name in seen}
    for place, ours in enumerate(Query(network, Facts(6, evidence, {}), {}).given((asked,))):
        own = {name: int(states[place]) for name, states in evidence.items() if states[place] >= 0}
        assert ours == pytest.approx(pyagrum.getPosterior(named, target=asked, evs=own).toarray(), abs=2e-5)


OIL_NET = """
net { node_size = (80 40); }
discrete node oil { label = "Oil; or {none}?"; states = ("dry" "wet" "soaking"); }  % a comment
decision test { states = ("yes" "no"); }
node result { states = ("closed" "open" "diffuse" "none"); }
decision drill { states = ("yes" "no"); }
utility cost { }
utility reward { }
potential (oil) { data = (.5 .3 2e-1); }
potential (test) { }
potential (result | test oil) { data = (((.1 .3 .6 0) (.3 .4 .3 0) (.5 .4 .1 0)) ((0 0 0 1) (0 0 0 1) (0 0 0 1))); }
potential (drill | result) { }
potential (cost | test) { data = (-10 0); }
potential (reward | drill oil) { data = ((-70 50 200) (0 0 0)); }
"""
OIL_XDSL = """<?xml version="1.0" encoding="ISO-8859-1"?><smile version="1.0" id="oil"><nodes>
<cpt id="oil"><state id="dry"/><state id="wet"/><state id="soaking"/><probabilities>.5 .3 .2</probabilities></cpt>
<decision id="test"><state id="yes"/><state id="no"/></decision>
<cpt id="result"><state id="closed"/><state id="open"/><state id="diffuse"/><state id="none"/>
<parents>test oil</parents>
<probabilities>.1 .3 .6 0 .3 .4 .3 0 .5 .4 .1 0 0 0 0 1 0 0 0 1 0 0 0 1</probabilities></cpt>
<decision id="drill"><state id="yes"/><state id="no"/><parents>result</parents></decision>
<deterministic id="idle"><state id="yes"/><state id="no"/><parents>test</parents>
<resultingstates>no yes</resultingstates></deterministic>
<utility id="cost"><parents>idle</parents><utilities>0 -5</utilities></utility>
<utility id="reward"><parents>drill oil</parents><utilities>-70 50 200 0 0 0</utilities></utility>
<mau id="all"><parents>cost reward</parents><weights>2 1</weights></mau>
</nodes></smile>"""


@pytest.mark.parametrize(("name", "text"), [("oil.net", OIL_NET), ("oil.xdsl", OIL_XDSL)])
def test_the_oil_wildcatter_tests_and_then_drills_unless_the_result_is_diffuse(site, name, text):
    best = optimal(Query(loaded(site.text(name, text, "utf-16")), NOTHING, {}))
    # Drilling on closed and open earns 21 and 11.5, less 10 for the test; with no test, it earns 20.
    assert -best.cost()[0] == pytest.approx(22.5)
    assert best.given(("test",))[0] == pytest.approx([1, 0])
    assert best.given(("drill",))[0] == pytest.approx([0.59, 0.41])


@pytest.mark.parametrize("seed", range(5))
def test_two_decisions_in_a_row_have_pyagrums_best_utility(seed):
    pyagrum.initRandom(seed + 1)
    diagram = pyagrum.fastID("a[3]->*d1->b[3]->*d2->c->$u;a->b->c;a->$u;d1->$v<-d2;e->b;e->c")
    nodes = []
    for name in diagram.names():
        kind = "decision" if diagram.isDecisionNode(name) else "utility" if diagram.isUtilityNode(name) else "chance"
        parents = [diagram.variable(each).name() for each in diagram.parents(name)]
        table = None if kind == "decision" else (diagram.utility if kind == "utility" else diagram.cpt)(name)
        entries = () if table is None else tuple(table.reorganize([name, *parents[::-1]]).toarray().ravel().tolist())
        nodes.append(
            Node(name, kind, () if kind == "utility" else diagram.variable(name).labels(), tuple(parents), entries)
        )
    reference = pyagrum.ShaferShenoyLIMIDInference(diagram)
    reference.addNoForgettingAssumption(["d1", "d2"])
    reference.makeInference()
    ours = optimal(Query(Network(NetworkFile("", tuple(nodes)), {}), NOTHING, {}))
    assert -ours.cost()[0] == pytest.approx(reference.MEU()["mean"])


TWO = "network x {}\nvariable a { type discrete [2] {y,n}; }\nvariable b { type discrete [2] {y,n}; }\n"
NODE = 'format = 1\n[node.a]\nstates = ["y", "n"]\n'


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("n.bif", TWO + "probability (a) { table 0.3, 0.8; }\nprobability (b) { table 0.5, 0.5; }", "add up to 1"),
        ("n.bif", TWO + "probability (a) { table 0.3, 0.7; }\nprobability (b|a) { (y) 0.5, 0.5; }", "for a = n"),
        ("n.bif", TWO + "probability (a|b) { table 1,1,0,0; }\nprobability (b|a) { table 1,1,0,0; }", "cycle"),
        ("n.bif", "junk", "line 1"),
        ("n.net", OIL_NET.replace("potential (test)", "potential (test | drill)"), "has a cycle"),
        ("n.net", OIL_NET.replace("(-10 0)", "(-10)"), "needs 2 rows of 1"),
        ("n.net", OIL_NET.replace("discrete node", "continuous node"), "no continuous nodes"),
        ("n.net", OIL_NET[:-9], "cut short"),
        ("n.xdsl", OIL_XDSL.replace("deterministic", "noisymax"), "noisymax"),
        ("n.xdsl", OIL_XDSL.replace("<parents>result", "<parents>reslt"), "the parent 'reslt'"),
        ("n.xdsl", "<smile", "not valid XML"),
        ("n.toml", NODE + "table = [1.5, -0.5]", "from 0 to 1"),
        ("n.toml", NODE + "tabel = []", "Did you mean 'table'"),
        ("n.toml", NODE + "table = ['rest', '__import__(\"os\")']", "is no formula"),
        ("n.toml", NODE + "table = ['rest', 'p']\n[formulas]\np = 'q'\nq = 'p'", "depends on itself"),
        ("n.dne", "", "is read from BIF"),
    ],
)
def test_a_bad_network_is_refused(site, name, text, message):
    with pytest.raises(InputError, match=message):
        loaded(site.text(name, text))


def test_a_network_too_large_to_solve_is_refused_before_memory_is_taken():
    roots = [Node(f"r{n}", "chance", ("a", "b", "c"), (), (0.2, 0.3, 0.5)) for n in range(30)]
    pairs = [
        Node(a.name + b.name, "chance", ("y", "n"), (a.name, b.name), (0.5,) * 18)
        for a, b in itertools.combinations(roots, 2)
    ]
    facts = Facts(1, {each.name: np.zeros(1, dtype=int) for each in pairs}, {})
    with pytest.raises(InputError, match="too large to solve"):
        Query(Network(NetworkFile("", (*roots, *pairs)), {}), facts, {}).given(("r0",))


def avalanche(classes, release, friction, **attributes):
    """The shipped network on houses, or with a length on first-class roads."""
    text = (files("couloir.examples") / "data/avalanche/avalanche-network.toml").read_text(encoding="utf-8")
    network, count = Network(read_own(text, ""), {"value_of_life": 5e6, "evacuation_success": 0.7}), len(classes)
    values = dict.fromkeys(("value", "occupants", "presence", "traffic", "speed", "length"), 0.0) | attributes
    road = np.full(count, int("length" in attributes))
    facts = Facts(
        count,
        {"building_type": 1 - road, "road_class": road},
        {name: np.full(count, each) for name, each in values.items()},
    )
    return Exposed(
        network, "pressure", facts, np.ones(count), np.moveaxis(classes, 0, -1), np.array(release), np.array(friction)
    )


def test_the_worked_example_of_gret_regamey_and_straub():
    house = avalanche([[[4]]], [0.03], [1.0], value=1.07e6 / 1.49)  # the paper counts the building alone here
    assert house.traditional().sum() == pytest.approx(0.03 * 0.74 * 1.07e6, rel=0.005)
    assert house.cost(0)[0] == pytest.approx(17_300, rel=0.01)


def test_deaths_evacuation_and_roads_in_closed_form():
    house = avalanche([[[5, 0]]], [0.01], [0.25, 0.75], occupants=3, presence=0.8)
    deaths = 0.0025 * 3 * 0.8 * (0.9 * 0.5 + 0.1) * (0.0094 * 34 - 0.0508) * 5e6
    assert [house.cost(0)[0], house.cost(1)[0]] == pytest.approx([deaths, 0.3 * deaths + 1000])
    road = avalanche([[[5]]], [0.01], [1.0], traffic=2000, speed=50, length=25)
    cars, buses = 2000 * (0.99 * 30e3 + 0.2 * 4.6 / 3 * 5e6), 100 * (0.99 * 1e6 + 0.2 * 24 * 5e6)
    assert road.cost(0)[0] == pytest.approx(0.01 * 113 / 181 * 0.025 / 50 / 24 * (cars + buses))


def test_a_credible_interval_spans_the_unknown_and_averages_the_random():
    # At 34 kPa the damage is "some" or, one time in ten, total. The friction makes it reach the house or not.
    sure, doubtful = (
        avalanche([[[5, 0]]], [0.01], friction, value=1e6).interval(1)[0] for friction in ([0.99, 0.01], [0.2, 0.8])
    )
    assert sure == pytest.approx([0.01 * 1.49e6 * 0.7, 0.01 * 1.49e6])
    assert doubtful == pytest.approx([0, 0.01 * 1.49e6 * 0.7])


def test_the_sites_loss_shares_the_release_and_the_friction():
    site = avalanche([[[5, 0]]] * 2, [0.02], [0.5, 0.5], value=1e6 / 1.49)
    losses = site_losses(site, 0)
    # Once in 100 years both are hit: 1.4, 1.7 or 2 million, with 81, 18 and 1 %.
    assert [losses.tail(years)[0][0] for years in (90, 110, 1000, 20_000)] == pytest.approx(
        [0, 1.4e6, 1.7e6, 2e6], rel=1e-3
    )
    assert losses.loss @ losses.rate == pytest.approx(site.cost(0).sum())


def test_the_sites_mean_loss_is_the_sum_of_its_places():
    classes = np.sort(np.random.default_rng(1).integers(0, 6, (150, 2, 3)), axis=1)
    site = avalanche(classes, [0.05, 0.01], [0.2, 0.5, 0.3], value=8e5, occupants=2.5, presence=0.7)
    for option in (0, 1):
        losses = site_losses(site, option)
        assert losses.loss @ losses.rate == pytest.approx(site.cost(option).sum(), rel=1e-5)


def test_mutual_information_in_closed_form():
    def entropy(chance):
        return -chance * np.log2(chance) - (1 - chance) * np.log2(1 - chance)

    bits = mutual_information(avalanche([[[5, 0]]], [0.5], [0.5, 0.5], value=3e5))  # some and total cost one decade
    assert [bits["pressure"], bits["damage"]] == pytest.approx([entropy(0.25)] * 2)
    assert [bits[" friction"], bits[" release"]] == pytest.approx([entropy(0.25) - 0.5] * 2)
    assert bits["persons"] == pytest.approx(0, abs=1e-12)
    assert information(np.outer([0.3, 0.7], [0.5, 0.1, 0.4])) == pytest.approx(0, abs=1e-12)
