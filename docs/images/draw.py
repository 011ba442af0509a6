"""Draw the pictures of docs/viewers.md and docs/landscape.md: `python docs/images/draw.py [NAME ...]`.

Those of real networks need the public data sets in the folder that MAPEQ_DATA names, and the pages need chromium.
"""

import io
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from PIL import Image

import mapeq
from mapeq import analysis, networks, view

HERE = Path(__file__).parent
DATA = Path(os.environ.get("MAPEQ_DATA", ""))


def store(name, png):
    """Save a PNG with 256 colours, which makes it a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    small = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette = np.reshape(small.getpalette(), (-1, 3))
    palette[palette.min(axis=1) >= 251] = 255  # white stays white
    small.putpalette(palette.ravel().tolist())
    small.save(HERE / f"{name}.png", optimize=True)


def figure(name, ax, dpi=150):
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, dpi=dpi)
    store(name, buffer.getvalue())


def screenshot(name, page, act=None):
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        page.write(path := Path(folder, "page.html"))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("chromium-browser"))
        tab = browser.new_page(viewport={"width": 1200, "height": 720}, reduced_motion="reduce")
        tab.goto(path.as_uri())
        tab.wait_for_selector("#loading", state="detached")
        if act:
            act(tab)
        tab.evaluate("document.activeElement.blur()")
        tab.wait_for_timeout(500)
        store(name, tab.screenshot())


def find(tab, text):
    tab.fill("#search", text)
    tab.press("#search", "Enter")


def degrees(text):
    side, whole, minutes = re.fullmatch(r"([NSEW])(\d+)(\d\d)\d\d", text).groups()
    return (int(whole) + int(minutes) / 60) * (-1 if side in "SW" else 1)


def airports():
    table = pd.read_csv(DATA / "labels/us-airports-2010.csv", index_col="node")
    links = pd.read_csv(DATA / "networks/us-airports-2010.txt.gz", sep=r"\s+", header=None, comment="#")
    rows = zip(table.code[links[0]], table.code[links[1]], links[2], strict=True)
    result = mapeq.run(list(rows), directed=True, two_level=True, markov_time=0.8, num_trials=20)
    positions = {}
    table = table[~table.state.isin(["AK", "HI"])]
    for code, position in zip(table.code, table.position, strict=True):
        latitude, longitude = map(degrees, position.split())
        if 24 < latitude < 50 and -130 < longitude < -60:  # Albers' equal-area projection of the contiguous states
            radius, angle = np.sqrt(1.351 - 1.206 * np.sin(np.radians(latitude))), 0.603 * np.radians(longitude + 96)
            positions[code] = radius * np.sin(angle), -radius * np.cos(angle)
    figure("airports", view.plot(result, positions=positions))


def quarters():
    paths = {f"Q{n} 2015": DATA / f"higher-order/air2015-q{n}-paths.net.gz" for n in (1, 2, 3, 4)}
    results = {
        name: mapeq.run(
            networks.from_paths(path, order=1), no_self_links=True, two_level=True, markov_time=0.75, num_trials=10
        )
        for name, path in paths.items()
    }
    view.alluvial(results, max_modules=10).figure.savefig(
        HERE / "quarters.png", dpi=110
    )  # its gradients need all colours
    screenshot("alluvial-page", view.alluvial_page(results, title="US air travel"), lambda tab: find(tab, "salt lake"))


def school():
    contacts = pd.read_csv(DATA / "higher-order/primary-school-contacts.tsv.gz", sep=r"\s+", header=None)
    classes = pd.Series(
        {**dict(zip(contacts[1], contacts[3], strict=True)), **dict(zip(contacts[2], contacts[4], strict=True))}
    )
    result = mapeq.run(contacts[[1, 2]].to_numpy(), two_level=True, num_trials=10)
    groups = classes[classes != "Teachers"].groupby(pd.Series(result.modules()))
    names = {module: "Class " + " and ".join(sorted(set(group))) for module, group in groups}
    figure("school", view.plot(result, module_names=names, labels=False))


def bipartite():
    graph = nx.davis_southern_women_graph()
    pairs = [(woman, event) for woman in graph.graph["top"] for event in graph[woman]]
    figure(
        "bipartite",
        view.plot(
            mapeq.run(networks.from_bipartite(pairs), markov_time=0.5, preferred_number_of_modules=2, num_trials=10)
        ),
    )


def landscape():
    found = analysis.solution_landscape(DATA / "networks/jazz.txt.gz", threshold=0.05, two_level=True)
    figure("jazz", found.plot(embedding="mds"), 120)
    graph = nx.planted_partition_graph(8, 15, 0.33, 0.03, seed=1)
    figure("landscape", analysis.solution_landscape(graph, threshold=0.1, two_level=True).plot(embedding="mds"), 120)


def miserables():
    graph = nx.les_miserables_graph()
    result = mapeq.run(graph, num_trials=10)
    _, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), width_ratios=(3, 2), layout="constrained")
    result.plot(left, kind="nodes")
    figure("plots", result.plot(right, kind="modules"), 120)
    page = view.explore(result, title="Les Misérables")
    select = "map.selected = map.atlas.leavesOf(map.finder.search('Valjean')[0])[0]; map.redraw()"
    screenshot("navigator", page, lambda tab: tab.evaluate(select))


def scales():
    screenshot("scales", analysis.scales(nx.les_miserables_graph()).explore(title="Les Misérables"))


if __name__ == "__main__":
    for draw in (airports, quarters, school, bipartite, landscape, miserables, scales):
        if draw.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            draw()
