"""What the navigator's page holds, from results and from files."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.view import _navigator as navigator
from mapeq.view import explore
from support.view import AWKWARD_NAMES, awkward, karate, nested, overlapping, page_data

FTREE = """1:1 0.3 "a" 1
1:2 0.3 "b" 2
2:1 0.4 "c" 3
*Links undirected
*Links root 0 0 1 2
1 2 0.2
"""


def links_of(data):
    """The page's links, each end as the set of the names below it."""
    num_modules, parent = len(data["exit"]), data["parent"].tolist()
    below = [set() for _ in range(num_modules)] + [{data["names"][node]} for node in data["node"]]
    for item in range(len(parent) - 1, 0, -1):
        below[parent[item]] |= below[item]
    found = {}
    for module in range(num_modules):
        children = [frozenset(below[item]) for item in range(1, len(parent)) if parent[item] == module]
        for link in range(*data["linkStart"][module : module + 2]):
            ends = (children[data["linkSource"][link]], children[data["linkTarget"][link]])
            found[ends if data["directed"] else frozenset(ends)] = float(data["linkFlow"][link])
    return found


@settings(max_examples=30, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), st.integers(1, 5)), min_size=1, max_size=30),
    st.lists(st.sampled_from([(1, 1), (1, 2), (2,), (3, 1, 1), (3, 1, 2), (3, 2)]), min_size=10, max_size=10),
)
def test_links_are_the_flow_between_siblings(rows, paths):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(rows)
    result = mapeq.score(graph, {node: paths[node] for node in graph}, flow_model="rawdir")

    def group(path):
        return frozenset(str(node) for node in graph if (*paths[node], -node - 1)[: len(path)] == path)

    expected = Counter()
    for u, v, weight in graph.edges(data="weight"):
        a, b = (*paths[u], -u - 1), (*paths[v], -v - 1)
        if u != v:
            depth = next(depth for depth in range(1, 5) if a[:depth] != b[:depth])
            expected[group(a[:depth]), group(b[:depth])] += weight / graph.size("weight")
    assert links_of(page_data(result.explore())) == pytest.approx(dict(expected), rel=1e-6)


@pytest.mark.parametrize("make", [karate, nested, awkward, overlapping])
@pytest.mark.parametrize("states", [True, False])
def test_an_ftree_gives_the_map_of_its_result(tmp_path, make, states):
    result = make()
    result.write(tmp_path / "x.ftree", states=states)
    direct, stored = page_data(result.explore()), page_data(explore(tmp_path / "x.ftree"))
    assert links_of(stored) == pytest.approx(links_of(direct), rel=1e-4)
    assert sorted(stored["names"]) == sorted(direct["names"])
    for name in ("parent", "flow", "enter", "exit"):
        assert stored[name] == pytest.approx(direct[name], rel=1e-4)


def test_an_ftree_from_infomap(tmp_path):
    infomap = pytest.importorskip("infomap")
    graph = nx.gnp_random_graph(40, 0.08, seed=2, directed=True)
    run = infomap.Infomap(silent=True, directed=True)
    run.add_links(list(graph.edges))
    run.run()
    run.write_flow_tree(str(tmp_path / "x.ftree"))
    direct = page_data(mapeq.score(nx.DiGraph(graph.edges), tmp_path / "x.ftree").explore())
    stored = page_data(explore(tmp_path / "x.ftree"))
    assert stored["directed"]
    assert links_of(stored) == pytest.approx(links_of(direct), rel=1e-4)


def test_a_tree_has_no_links_and_says_so(tmp_path):
    (tmp_path / "x.tree").write_text(FTREE.partition("*")[0].replace("1:2", "1;2"))
    with pytest.warns(mapeq.MapeqWarning, match="no links"):
        data = page_data(explore(tmp_path / "x.tree"))
    assert data["flow"] == pytest.approx([1, 0.6, 0.4, 0.3, 0.3, 0.4])
    assert (data["names"], data["labels"], len(data["linkFlow"])) == (["a", "b", "c"], ["1", "2", "3"], 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 2 0.2", "1 7 0.2", "line 6: '1 7 0.2'"),
        ("1 2 0.2", "1 2 nan", "line 6"),
        ("1 2 0.2", "1 2", "line 6"),
        ("root", "9", "line 5"),
        ("root", "1:1", "line 5"),
        ("undirected", "sideways", "line 4"),
        ("2:1 ", "1:3:1 ", "module 1 holds both"),
        ("0.4", "-0.4", "node 3 has a negative flow"),
    ],
)
def test_a_damaged_ftree_is_refused(tmp_path, old, new, message):
    (tmp_path / "x.ftree").write_text(FTREE.replace(old, new))
    with pytest.raises(mapeq.InputError, match=message):
        explore(tmp_path / "x.ftree")


def test_beyond_the_limit_every_module_keeps_its_strongest_links(monkeypatch):
    result = karate()
    whole = page_data(result.explore())
    monkeypatch.setattr(navigator, "MAX_LINKS", 30)
    with pytest.warns(mapeq.MapeqWarning, match="strongest 30 of"):
        part = page_data(result.explore())
    assert len(part["linkFlow"]) == 30
    for all_flows, kept in zip(*(np.split(d["linkFlow"], d["linkStart"][1:-1]) for d in (whole, part)), strict=True):
        assert len(kept) > 0
        assert kept.tolist() == sorted(all_flows, reverse=True)[: len(kept)]


def test_the_file_is_the_page_and_holds_no_name_as_markup(tmp_path):
    page = awkward().explore(tmp_path / "map.html", title=AWKWARD_NAMES[0])
    assert (tmp_path / "map.html").read_text(encoding="utf-8") == page.html
    assert page.html.count("</script>") == 2
    assert len(repr(page)) < 100


def test_only_results_and_files_can_be_explored():
    with pytest.raises(mapeq.InputError, match="Give a Result"):
        explore(nx.path_graph(3))
