"""The size of the navigator's page for a large network, and how soon it can be used in headless Chromium."""

import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

import mapeq

SETTLED = "() => window.map?.isSettled"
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


def seconds_until_settled(page: Page, start: float) -> float:
    page.wait_for_function(SETTLED)
    return time.perf_counter() - start


def main() -> None:
    name, result = search()
    print(f"{name}: {result.num_nodes:,} nodes, {len(result.tree.parent) - 1:,} modules")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "map.html")
        start = time.perf_counter()
        result.explore(path)
        print(f"writing the page   {time.perf_counter() - start:7.2f} s")
        print(f"size of the page   {path.stat().st_size / 1e6:7.2f} MB   target: under 15 MB")
        if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
            print("There is no chromium on the PATH, so the page was not opened.")
            return
        browser = driver.chromium.launch(executable_path=executable)
        page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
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


if __name__ == "__main__":
    main()
