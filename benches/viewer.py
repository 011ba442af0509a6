"""The sizes of the navigator's and the alluvial page for large inputs, and how soon Chromium shows them.

`python benches/viewer.py [navigator] [alluvial]` runs only those named.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, Playwright, sync_playwright

import mapeq
from mapeq.view import alluvial_page

SETTLED = "() => window.map?.isSettled || window.alluvial?.isSettled"
# Milliseconds from each of 30 steps of zoom to the next frame, and the most circles that any of them drew.
ZOOM = """async () => {
    const times = [];
    let most = 0;
    for (let step = 0; step < 30; step++) {
        const start = performance.now();
        map.camera.zoom(0.8);
        await new Promise(requestAnimationFrame);
        times.push(performance.now() - start);
        most = Math.max(most, map.scene.circles.length);
    }
    return [times, most];
}"""


def search() -> tuple[str, mapeq.Result]:
    path = Path(os.environ.get("MAPEQ_DATA", ""), "networks", "web-NotreDame.txt.gz")
    if path.exists():
        return "web-NotreDame", mapeq.run(path, directed=True)
    generator = np.random.default_rng(1)
    sources = generator.integers(0, 325_000, 1_500_000)
    group = generator.choice([25, 1000, 325_000], len(sources), p=[0.9, 0.09, 0.01])
    links = np.column_stack([sources, sources // group * group + generator.integers(0, group)])
    return "a generated network (MAPEQ_DATA has no web-NotreDame)", mapeq.run(links, directed=True)


def new_page(driver: Playwright) -> Page | None:
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        print("There is no chromium on the PATH, so the page was not opened.")
        return None
    browser = driver.chromium.launch(executable_path=executable)
    return browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")


def seconds_until_settled(page: Page, start: float) -> float:
    page.wait_for_function(SETTLED)
    return time.perf_counter() - start


def navigator() -> None:
    name, result = search()
    print(f"{name}: {result.num_nodes:,} nodes, {len(result.tree.parent) - 1:,} modules")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "map.html")
        start = time.perf_counter()
        result.explore(path)
        print(f"writing the page   {time.perf_counter() - start:7.2f} s")
        print(f"size of the page   {path.stat().st_size / 1e6:7.2f} MB   target: under 15 MB")
        if (page := new_page(driver)) is None:
            return
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable")
        start = time.perf_counter()
        page.goto(path.as_uri())
        print(f"until it is drawn  {seconds_until_settled(page, start):7.2f} s    target: under 3 s")
        metrics = {metric["name"]: metric["value"] for metric in session.send("Performance.getMetrics")["metrics"]}
        print(f"CPU of the page    {metrics['ProcessTime']:7.2f} s")
        print(f"circles drawn      {page.evaluate('map.scene.circles.length'):7,}")

        flows = result.flows()
        start = time.perf_counter()
        page.fill("#search", str(max(flows, key=flows.__getitem__)))
        page.press("#search", "Enter")
        print(f"going to a node    {seconds_until_settled(page, start):7.2f} s")
        times, most = page.evaluate(ZOOM)
        print(f"a step of zoom     {statistics.median(times):7.0f} ms   median; the slowest {max(times):.0f} ms")
        print(f"most circles drawn {most:7,}")


def drifting_partitions(size: int) -> list[mapeq.Result]:
    """Five partitions of named nodes into 40 modules of 25 submodules. From one to the next, a tenth of them move."""
    generator = np.random.default_rng(1)
    names = [f"node {number:x}" for number in generator.permutation(size).tolist()]
    links = list(zip(names, names[1:] + names[:1], generator.pareto(2, size).tolist(), strict=True))
    network = mapeq.run(links, no_infomap=True).network
    group, results = (1000 * generator.random(size) ** 2).astype(int), []
    for _ in range(5):
        results.append(
            mapeq.score(
                network, dict(zip(names, zip(*(a.tolist() for a in np.divmod(group, 25)), strict=True), strict=True))
            )
        )
        group = np.where(generator.random(size) < 0.1, generator.integers(0, 1000, size), group)
    return results


def alluvial(size: int = 100_000) -> None:
    results = drifting_partitions(size)
    print(f"five generated partitions of {size:,} nodes")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "change.html")
        start = time.perf_counter()
        alluvial_page(results, path)
        print(f"writing the page   {time.perf_counter() - start:7.2f} s")
        print(f"size of the page   {path.stat().st_size / 1e6:7.2f} MB")
        if (page := new_page(driver)) is None:
            return
        start = time.perf_counter()
        page.goto(path.as_uri())
        print(f"until it is drawn  {seconds_until_settled(page, start):7.2f} s    target: under 3 s")
        start = time.perf_counter()
        page.evaluate("alluvial.open(alluvial.drawing.boxes[2][0].block)")
        print(f"opening a module   {seconds_until_settled(page, start):7.2f} s")
        start = time.perf_counter()
        page.fill("#search", "node ff")
        page.press("#search", "Enter")
        print(f"following a node   {seconds_until_settled(page, start):7.2f} s")


if __name__ == "__main__":
    for bench in (navigator, alluvial):
        if bench.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            bench()
