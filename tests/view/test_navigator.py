"""What the navigator's page holds, from results and from files."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.view import _atlas as atlas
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
    """The page's links lifted to siblings, each end as the set of the names below it."""
    parent = data["parent"].tolist()
    below = [set() for _ in data["exit"]] + [{data["names"][node]} for node in data["node"]]
    lineage = [[0]]
    for item in range(1, len(parent)):
        lineage.append([*lineage[parent[item]], item])
    for item in range(len(parent) - 1, 0, -1):
        below[parent[item]] |= below[item]
    found = Counter()
    for source, target, flow in zip(sources_of(data), data["linkTarget"], data["linkFlow"].tolist(), strict=True):
        siblings = next(pair for pair in zip(lineage[source], lineage[target], strict=False) if pair[0] != pair[1])
        ends = tuple(frozenset(below[item]) for item in siblings)
        found[ends if data["directed"] else frozenset(ends)] += flow
    return dict(found)


def sources_of(data):
    return np.repeat(np.arange(len(data["parent"])), np.diff(data["linkStart"].astype(int)))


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
    for name in ("parent", "moduleFlow", "leafFlow", "enter", "exit"):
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
    assert [*data["moduleFlow"], *data["leafFlow"]] == pytest.approx([1, 0.6, 0.4, 0.3, 0.3, 0.4])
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


def test_beyond_the_limit_the_flows_between_modules_stay_whole(monkeypatch):
    result = karate()
    whole = page_data(result.explore())
    monkeypatch.setattr(atlas, "MAX_LINKS", 40)
    with pytest.warns(mapeq.MapeqWarning, match="weak links count only in the flows between modules"):
        part = page_data(result.explore())
    of_nodes = sources_of(part) >= len(part["exit"])
    assert 0 < of_nodes.sum() <= 40
    assert of_nodes.sum() + part["omitted"].sum() // 2 == len(whole["linkFlow"]) == 78
    between = [{ends: flow for ends, flow in links_of(d).items() if min(map(len, ends)) > 1} for d in (whole, part)]
    assert between[1] == pytest.approx(between[0], rel=1e-5)


@pytest.mark.parametrize("suffix", ["clu", "csv", "json", "nwk"])
def test_any_partition_file_shows_its_modules(tmp_path, suffix):
    result = karate()
    result.write(tmp_path / f"x.{suffix}")
    with pytest.warns(mapeq.MapeqWarning, match="is a partition with no links"):
        data = page_data(explore(tmp_path / f"x.{suffix}"))
    modules = data["parent"][len(data["exit"]) :]
    assert {
        int(data["names"][node]): module for node, module in zip(data["node"], modules, strict=True)
    } == result.modules()
    assert data["moduleIds"] is None


def test_a_network_file_is_not_taken_for_a_partition(tmp_path):
    nx.write_edgelist(nx.complete_graph(5), tmp_path / "links.txt", data=False)
    with pytest.raises(mapeq.InputError, match="looks like a network"):
        explore(tmp_path / "links.txt")


def test_attributes_come_from_mappings_frames_and_files(tmp_path):
    pd = pytest.importorskip("pandas")
    result = mapeq.run(nx.path_graph(3))
    frame = pd.DataFrame({"who": [2, 0], "zip": ["007", "010"], "age": [1.5, None]})
    frame.to_csv(tmp_path / "nodes.csv", index=False)
    mappings = {"zip": {2: "007", 0: "010"}, "age": [np.nan, None, 1.5]}
    for source in (frame, frame.set_index("who"), tmp_path / "nodes.csv", mappings):
        found = page_data(explore(result, attributes=source))["attributes"]
        assert found == [["zip", ["010", None, "007"]], ["age", [None, None, 1.5]]]
    for source, message in [({"a": [1]}, "1 entries for 3 nodes"), ({"a": {"x": 1}}, "names no node"), (3, "is a int")]:
        with pytest.raises(mapeq.InputError, match=message):
            explore(result, attributes=source)


def test_a_page_is_not_written_under_the_name_of_a_picture(tmp_path):
    with pytest.raises(mapeq.InputError, match=r"cannot be written as \.png"):
        karate().explore(tmp_path / "map.png")
    assert list(tmp_path.iterdir()) == []


def test_the_file_is_the_page_and_holds_no_name_as_markup(tmp_path):
    page = awkward().explore(tmp_path / "map.html", title=AWKWARD_NAMES[0])
    assert (tmp_path / "map.html").read_text(encoding="utf-8") == page.html
    assert page.html.count("</script>") == 2
    assert len(repr(page)) < 100


def test_only_results_and_files_can_be_explored():
    with pytest.raises(mapeq.InputError, match="Give a Result"):
        explore(nx.path_graph(3))
