"""Avalanches: one run beside AvaFrame's com1DFA, and the avalanche network on 10 million cells beside pyAgrum.

    python benchmarks/avalanche.py AVAALR_FOLDER

The network's 45 pressure maps are those of an ensemble on that path, laid over the large grid again and again, each
time scaled by a factor of its own so that the copies differ.
"""

import shutil
import sys
import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from measure import COULOIR, WORK, machine, peer_python, timed

FOLDER = WORK / "avalanche"
SIDE, COPIES, PERIODS = 3163, 100, (1, 10, 30, 100, 300)
PEER = """
import sys, time
from avaframe.com1DFA import com1DFA
from avaframe.in3Utils import cfgUtils, initializeProject
main, own = cfgUtils.getGeneralConfig(), cfgUtils.getModuleConfig(com1DFA, toPrint=False)
main["MAIN"]["avalancheDir"] = sys.argv[1]
main["FLAGS"].update(savePlot="False", createReport="False", showPlot="False")
own["GENERAL"].update(simTypeList="null", frictModel="Voellmy", muvoellmy="0.155", xsivoellmy="4000", resType="pfv")
initializeProject.cleanSingleAvaDir(sys.argv[1])
start = time.perf_counter()
com1DFA.com1DFAMain(main, own)
print(f"seconds={time.perf_counter() - start}")
"""
FLOW = """format = 1
terrain.dem = "{dem}"
[hazard.path]
process = "avalanche"
model = "voellmy"
release = "{release}"
"""
ALR = FLOW.format(dem="alr/Inputs/avaAlr.tif", release="alr/Inputs/REL/relAlr.shp")
ENSEMBLE = """release_depth = { 1 = 0.4, 10 = 0.7, 30 = 0.9, 100 = 1.1, 300 = 1.3 }
mu = "table"
xi = "table"
friction_classes.mu_shifts = [-0.06, -0.045, -0.03, -0.015, 0, 0.015, 0.03, 0.045, 0.06]
"""
NETWORK = """[network]
file = "network.toml"
[network.values]
evacuation_success = 0.7
value = 1e5
occupants = 0.5
presence = 0.7
traffic = 900
speed = 50
length = 5
[network.evidence]
pressure = { hazard = "path", breaks = [0, 3, 10, 20, 30] }
building_type = { file = "types.tif", states = { 0 = "none", 1 = "house", 2 = "apartment_building", 3 = "other" } }
road_class = { file = "classes.tif", states = { 0 = "none", 1 = "first", 2 = "second", 3 = "third" } }
"""


def inputs_of(name, threads=None):
    import couloir
    from couloir.findings import Findings
    from couloir.study.effort import Effort
    from couloir.study.inputs import Inputs

    return Inputs(couloir.load(FOLDER / f"{name}.toml"), Findings(), Effort(threads=threads))


def simulate(threads):
    inputs = inputs_of("alr", int(threads))
    start = time.perf_counter()  # before the terrain is read, and Numba imported
    inputs.flows["path"].ensemble(inputs.variants.site(()))
    print(f"seconds={time.perf_counter() - start}")


def peak_and_area(path):
    with rasterio.open(path) as file:
        speed = np.nan_to_num(file.read(1))
    return f"peak {speed.max():.1f} m/s, {(speed > 1).sum() * 25 / 1e4:.1f} ha above 1 m/s"


def one_run():
    (FOLDER / "alr.toml").write_text(ALR + 'release_depth = { 100 = "thickness" }\nmu = 0.155\nxi = 4000')
    peer = timed(peer_python("avaframe", "avaframe~=2.1"), "-c", PEER, FOLDER / "alr")
    print(f"com1DFA, one core {peer}", peak_and_area(next((FOLDER / "alr/Outputs/com1DFA/peakFiles").glob("*_pfv.*"))))
    whole = COULOIR, "run", FOLDER / "alr.toml", "-o", FOLDER / "results"
    timed(*whole)  # compiles the kernels, once for an installation
    jobs = {f"on {n} of the cores": (sys.executable, __file__, "simulate", n) for n in (2, 1)} | {"whole run": whole}
    for job, command in jobs.items():
        ours = timed(*command, repeats=3)
        print(f"Couloir, {job} {ours} {peer.seconds / ours.seconds:.0f} times faster (goal: 20)")
    print("   ", peak_and_area(FOLDER / "results/maps/baseline/path/velocity_100.tif"), "(goal: a peak within 15 %)")


def write(name, values):
    shape = {"width": SIDE, "height": SIDE, "count": 1, "dtype": values.dtype, "tiled": True, "compress": "deflate"}
    with rasterio.open(FOLDER / name, "w", "GTiff", transform=Affine(5, 0, 0, 0, -5, 5 * SIDE), **shape) as file:
        file.write(values, 1)


def prepare():
    (FOLDER / "ensemble.toml").write_text(ALR + ENSEMBLE)
    (FOLDER / "large.toml").write_text(FLOW.format(dem="dem.tif", release="types.tif") + ENSEMBLE + NETWORK)
    (FOLDER / "network.toml").write_bytes(
        (files("couloir.examples") / "data/avalanche/avalanche-network.toml").read_bytes()
    )
    random, inputs = np.random.default_rng(1), inputs_of("ensemble")
    write("dem.tif", np.full((SIDE, SIDE), 1500, dtype="float32"))
    for name in ("types.tif", "classes.tif"):
        write(name, random.choice(4, (SIDE, SIDE), p=[0.85, 0.05, 0.05, 0.05]).astype("uint8"))
    ensemble = inputs.flows["path"].ensemble(inputs.variants.site(()))
    height, width = ensemble.lattice.shape
    copies = list(
        zip(
            random.integers(0, SIDE - height, COPIES),
            random.integers(0, SIDE - width, COPIES),
            random.lognormal(-1, 1, COPIES),
            strict=True,
        )
    )
    for number, (years, friction) in enumerate((years, friction) for years in PERIODS for friction in range(9)):
        small, large = ensemble.grid("pressure", years, friction), np.zeros((SIDE, SIDE), dtype="float32")
        row, column = np.divmod(small.cells, width)
        for top, left, factor in copies:
            large[row + top, column + left] = np.maximum(large[row + top, column + left], factor * small.values)
        np.savez(FOLDER / f"member-{number}.npz", cells=np.flatnonzero(large).astype("int32"), values=large[large > 0])


def solve():
    from couloir.files.grid_writing import write_grid
    from couloir.files.held import HeldGrid
    from couloir.machine import in_order
    from couloir.study.network.setup import Setup
    from couloir.study.network.solving import check_network
    from couloir.study.network.under_hazard import exposed_to, under_hazard

    inputs = inputs_of("large")
    lattice = inputs.flows["path"].setups.base.lattice
    members = [HeldGrid.of("", lattice, **np.load(FOLDER / f"member-{number}.npz")) for number in range(45)]
    start = time.perf_counter()
    check_network(setup := Setup(inputs, inputs.given.network))
    exposed, *places = exposed_to(setup, members, np.full(9, 1 / 9))
    exposed.cost(0)[places[1]]
    expecting = time.perf_counter() - start
    solved = under_hazard(setup, exposed, *places)
    solving = time.perf_counter() - start
    list(
        in_order(
            lambda name: write_grid(FOLDER / f"maps/{name}.tif", solved.grid(name), lattice, ""), solved.columns, 2
        )
    )
    print(f"seconds={time.perf_counter() - start}\n{expecting}\n{solving}")
    print(
        f"{solved.figures['count']:,} cells reached, of {solved.solved.max() + 1:,} kinds; {len(solved.columns)} maps"
    )


def pyagrum_query():
    """The seconds for one cell's evidence and the posteriors that its expected cost needs, with the tree kept."""
    import pyagrum

    from couloir.study.network.setup import Setup

    inputs = inputs_of("large")
    ours, theirs = Setup(inputs, inputs.given.network).network, pyagrum.BayesNet()
    for name, node in ours.nodes.items():
        if not node.is_worth:
            theirs.add(pyagrum.LabelizedVariable(name, "", len(node.states)))
            theirs.addArcs([(parent, name) for parent in node.parents[::-1]])
            table = (
                ours.table(name, {}).values
                if node.entries or node.poisson
                else np.full(len(node.states), 1 / len(node.states))
            )
            theirs.cpt(name).fillWith(table.ravel().tolist())
    engine, random = pyagrum.LazyPropagation(theirs), np.random.default_rng(1)
    engine.setNumberOfThreads(1)
    engine.setTargets(targets := {parent for name in ours.worths for parent in ours.nodes[name].parents})
    engine.setEvidence({"pressure": [1] * 6, "building_type": 1, "road_class": 1, "evacuation": 0})
    start = time.perf_counter()
    for _ in range(2000):
        engine.updateEvidence(
            {
                "pressure": random.random(6).tolist(),
                "building_type": int(random.integers(4)),
                "road_class": int(random.integers(4)),
            }
        )
        for target in targets:
            engine.posterior(target)
    return (time.perf_counter() - start) / 2000


def network():
    timed(sys.executable, __file__, "prepare")
    ours, peer = timed(sys.executable, __file__, "solve"), pyagrum_query()
    _, expecting, solving, said = ours.printed.splitlines()
    print(f"pyAgrum, one cell, one core {1000 * peer:.2f} ms")
    print(f"Couloir, {SIDE**2:,} cells, with its maps written {ours} (goal: 30 s, 2 GB); {said}")
    for job, seconds in (
        ("the expected cost", float(expecting)),
        ("all results", float(solving)),
        ("written", ours.seconds),
    ):
        print(f"    {job}, {seconds:.1f} s: {peer * SIDE**2 / seconds:,.0f} times a query a cell (goal: 1,000)")


if __name__ == "__main__":
    if sys.argv[1] in ("simulate", "prepare", "solve", "network"):
        globals()[sys.argv[1]](*sys.argv[2:])
    else:
        shutil.rmtree(FOLDER, ignore_errors=True)
        shutil.copytree(Path(sys.argv[1]), FOLDER / "alr/Inputs", copy_function=shutil.copyfile)
        print(machine())
        one_run()
        network()
