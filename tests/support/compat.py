"""Networks for scripts that run with the infomap package and with mapeq.compat, and the comparison of what they see.

The searched networks have one clear optimum and uneven weights, so that neither the search nor a tie decides.
"""

import os
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import mapeq.compat

os.environ.setdefault("OMP_NUM_THREADS", "1")  # idle threads of the reference spin


def weighted(links):
    noise = np.random.default_rng(len(links)).uniform(1, 1.3, len(links))
    return [(*link, round(weight, 4)) for link, weight in zip(links, noise.tolist(), strict=True)]


def ring(*nodes):
    return list(zip(nodes, nodes[1:] + nodes[:1], strict=True))


LINKS = [*weighted([*ring(1, 2, 3), *ring(4, 5, 6, 7), (4, 6), (7, 5)]), (3, 4, 0.2)]
INTRA = weighted([(2, *link) for link in ring(9, 2, 3)] + [(1, *link) for link in (*ring(3, 7, 5, 4), (7, 4), (5, 3))])
NESTED = [
    *weighted([link for start in range(0, 39, 4) for link in combinations(range(start, start + 4), 2)]),
    *weighted([(12 * big + u, 12 * big + v) for big in range(3) for u, v in ((0, 5), (4, 9), (8, 1))]),
    *[(2, 14, 0.05), (15, 26, 0.06), (27, 3, 0.07)],
]
# fmt: off
FIGURES = ("codelength", "index_codelength", "module_codelength", "one_level_codelength", "relative_codelength_savings",
           "num_top_modules", "num_leaf_modules", "num_non_trivial_top_modules", "num_levels", "max_depth", "num_nodes",
           "num_physical_nodes", "num_links", "have_memory", "effective_num_top_modules", "effective_num_leaf_modules",
           "entropy_rate", "names", "state_names")
NODE = ("path", "depth", "module_id", "child_index", "child_degree", "is_leaf", "is_root", "is_leaf_module", "node_id",
        "state_id", "layer_id", "flow")
# fmt: on


def rows(nodes, names=NODE):
    return [[getattr(node, name) for name in names] for node in nodes]


def report(im):
    """Run, and collect all that a script can see."""
    result = im.run()
    return {
        **{name: (getattr(im, name), getattr(result, name)) for name in FIGURES},
        "modules": [im.get_modules(level, states=True) for level in (1, 2, -1)],
        "multilevel": im.get_multilevel_modules(states=True),
        "tree": [rows(im.tree), rows(im.get_tree(2, states=True)), rows(im.leaf_modules)],
        "nodes": [rows(im.nodes), rows(result.nodes(states=True), ("name", "state_name", "modular_centrality"))],
        "physical": rows(im.physical_nodes, ("path", "node_id", "module_id", "flow")),
        "costs": [(n.codelength, n.data.flow, n.data.enter_flow, n.data.exit_flow) for n in im.tree if not n.is_leaf],
        "links": [list(im.links), list(im.flow_links)],
        "tables": [table.to_dict("split") for table in (im.get_dataframe(), result.to_dataframe())],
    }


def assert_same(ours, theirs, place="result"):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), place
        for key in theirs:
            assert_same(ours[key], theirs[key], f"{place}[{key!r}]")
    elif isinstance(theirs, list | tuple):
        assert type(ours) is type(theirs) and len(ours) == len(theirs), place
        for index, pair in enumerate(zip(ours, theirs, strict=True)):
            assert_same(*pair, f"{place}[{index}]")
    else:
        assert ours == (pytest.approx(theirs, abs=1e-8) if isinstance(theirs, float) else theirs), place


def lines(links):
    return "".join(" ".join(map(str, link)) + "\n" for link in links)


def content(path):
    return [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]


def compare(script, folder, monkeypatch):
    """Run a script with each package, in a folder of its own."""
    seen = []
    for package in (mapeq.compat, pytest.importorskip("infomap")):
        (folder / package.__name__ / "out").mkdir(parents=True)
        monkeypatch.chdir(folder / package.__name__)
        seen.append(script(package))
    assert_same(*seen)
