"""Networks and browser helpers for the tests of the viewers."""

import base64
import json
import re
import zlib
from xml.etree import ElementTree

import networkx as nx
import numpy as np

import mapeq
from mapeq.network import Network, States, label_array

AWKWARD_NAMES = [
    "</script><script>window.ran = 1</script>",
    '<img src=x onerror="window.ran = 1">',
    "<!--<script>",
    "a &amp; b \"c\" 'd'",
    r"$\frac{ {data}",
    "Åsa \u2028 \x07",
]


def karate():
    return mapeq.run(nx.karate_club_graph(), two_level=True, num_trials=5)


def nested(top=3, middle=3, size=5):
    """Rings of cliques in a ring, scored with that hierarchy. Node `n2-1-4` is the fifth of clique 1 in ring 2."""
    graph, paths = nx.Graph(), {}
    for a in range(top):
        graph.add_edge(f"n{a}-0-1", f"n{(a + 1) % top}-1-1", weight=0.2)
        for b in range(middle):
            members = [f"n{a}-{b}-{c}" for c in range(size)]
            graph.add_edges_from(nx.complete_graph(members).edges, weight=1 + a + b)
            graph.add_edge(members[0], f"n{a}-{(b + 1) % middle}-2", weight=0.5)
            paths |= dict.fromkeys(members, (a + 1, b + 1))
    return mapeq.score(graph, paths)


def awkward():
    """Two triangles whose names would break a page that took them for markup."""
    links = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)]
    return mapeq.run(nx.relabel_nodes(nx.Graph(links), dict(enumerate(AWKWARD_NAMES))))


def overlapping():
    """Two triangles of states that share the node `hub`, three quarters of whose flow is in the first."""
    network = Network(
        label_array(["hub", "a", "b", "c", "d"]),
        np.array([0, 1, 2, 3, 4, 5]),
        np.array([1, 2, 0, 4, 5, 3]),
        np.array([3.0, 3, 3, 1, 1, 1]),
        directed=False,
        states=States(np.array([0, 1, 2, 0, 3, 4])),
    )
    return mapeq.score(network, {0: 1, 1: 1, 2: 1, 3: 2, 4: 2, 5: 2})


def unpacked(packed):
    """What `pack` was given."""

    def read(kind, text):
        raw = zlib.decompress(base64.b64decode(text))
        if kind == "json":
            return json.loads(raw)
        return np.frombuffer(
            np.frombuffer(raw, np.uint8).reshape(4, -1).T.tobytes(), "<f4" if kind == "reals" else "<u4"
        )

    return {name: read(*entry) for name, entry in packed.items()}


def page_data(page):
    """The data of a navigator page, unpacked."""
    return unpacked(json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', page.html)[1]))


def svg_texts(page):
    """The texts in the SVG file that a page saves."""
    figure = ElementTree.fromstring(downloaded(page, page.locator("#save-svg"))[1])
    return [text.text for text in figure.iter("{http://www.w3.org/2000/svg}text")]


def layered(folder):
    """Two layers of cliques. Nodes 9 to 12 are only in the second."""
    cliques = {2: [(1, 2, 3, 4), (5, 6, 7, 8)], 10: [(1, 2, 3, 4), (5, 6, 9, 10), (7, 8, 11, 12)]}
    rows = [f"{layer} {u} {v} 1" for layer in cliques for c in cliques[layer] for u, v in nx.complete_graph(c).edges]
    (folder / "layers.net").write_text("\n".join(["*Intra", *rows]))
    return mapeq.run(folder / "layers.net", two_level=True)


def settle(page):
    """Wait until a page has drawn its last change."""
    page.wait_for_function("() => (window.map?.atlas ? window.map : window.alluvial)?.isSettled")


def circles(page):
    """The circles that a navigator has drawn, with their names."""
    settle(page)
    return page.evaluate(
        """() => map.scene.circles.map(({item, x, y, r, core, isOpen, isPie}) => ({
            item, x, y, r, core, isOpen, isPie, name: map.atlas.name(item), isModule: map.atlas.isModule(item),
            depth: map.atlas.lineage(item).length - 1}))"""
    )


def downloaded(page, button):
    """The name and the bytes of the file that a button saves."""
    with page.expect_download() as waiting:
        button.click()
    return waiting.value.suggested_filename, waiting.value.path().read_bytes()
