"""The example valley: the demo, a rerun from the cache, a cluster, and a net drawn in the workbench.

    python benchmarks/valley.py

It needs the development tools and Chromium.
"""

import json
import os
import shutil
import sys
import time
from pathlib import Path

from distributed import LocalCluster
from measure import COULOIR, WORK, machine, timed
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from workbench import serving, using

FOLDER = WORK / "valley"


def variants(results):
    return json.loads((FOLDER / results / "summary.json").read_text())["variants"]


def median(timings):
    return sorted(timings, key=lambda timing: timing.seconds)[len(timings) // 2]


def draw_a_net():
    with sync_playwright() as playwright, serving(FOLDER) as served:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        with using(browser, served) as user:
            user.settle()
            user.button("Inputs")
            user.page.wait_for_timeout(1500)
            user.draw("net", (0.42, 0.468), (0.48, 0.474), (0.54, 0.478))
            for label, text in (("Height (m)", "5"), ("Capacity (kJ)", "3000"), ("Investment", "450000")):
                user.labelled(label, text)
            start = time.perf_counter()
            user.button("Add")
            user.page.wait_for_selector(".trial", timeout=120_000)
            ratio = user.figure("ratio").inner_text()
            print(f"from a drawn net to its benefit/cost of {ratio} {time.perf_counter() - start:6.1f} s (goal: 10)")
            user.settle()
            print(f"    and to the maps of all variants {time.perf_counter() - start:6.1f} s")
            user.page.wait_for_timeout(1500)
            user.page.screenshot(path=WORK / "workbench.png")


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    shutil.rmtree(kernels := WORK / "kernels", ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(kernels)
    print(machine())
    print(f"demo, with compilation {timed(COULOIR, 'demo', '-o', FOLDER)} (goal: 120 s)")
    # In turns, since the machine's pace drifts by more than the two differ.
    project, fresh, cached = FOLDER / "project.toml", [], []
    text = project.read_text(encoding="utf-8")
    for _ in range(3):
        project.write_text(text.replace("680_000", "600_000"), encoding="utf-8")
        fresh.append(timed(COULOIR, "run", FOLDER))
        project.write_text(text, encoding="utf-8")
        cached.append(timed(COULOIR, "run", FOLDER, cached=True))
    print(f"run                    {median(fresh)}\nwith another price     {median(cached)}", flush=True)
    with LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        timing = timed(COULOIR, "run", FOLDER, "-o", FOLDER / "dask", "--cluster", cluster.scheduler_address)
    same = "the same" if variants("dask") == variants("results") else "OTHER"
    print(f"on two local workers   {timing} {same} results", flush=True)
    timed(COULOIR, "run", FOLDER)
    draw_a_net()
