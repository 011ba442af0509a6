"""One partition means the same in every form, to everything that takes one."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import analysis
from mapeq._readers.partitions import is_partition, parse, tree_links
from mapeq._writers.links import sibling_links
from mapeq.partition import read_partition
from mapeq.view._columns import columns_of

pytestmark = pytest.mark.filterwarnings("error::mapeq.MapeqWarning")

FILES = ("tree", "ftree", "csv", "json", "nwk", "parquet")
NESTED = [(1, 1, 1), (1, 1, 2), (1, 2), (2,), (3, 1), (3, 2)]
FLAT = [(1,), (2,), (3,)]


def node_sets(paths):
    """The nodes of each module at each level, by which two partitions are the same."""
    modules = {path[:depth] for path in paths.values() for depth in range(1, len(path) + 1)}
    return {frozenset(node for node, path in paths.items() if path[: len(module)] == module) for module in modules}


def sets_of(result):
    paths = [result.tree.paths[module] for module in result.tree.leaf_module]
    return node_sets(dict(zip(result.network.labels.tolist(), paths, strict=True)))


@st.composite
def cases(draw):
    """A ring whose nodes come in any order, and a partition of it with each of some modules used."""
    nodes = draw(st.permutations(draw(st.sampled_from([range(9), range(5, 50, 5), [f"n {n}" for n in range(9)]]))))
    modules = draw(st.sampled_from([NESTED, FLAT]))
    rest = draw(st.lists(st.sampled_from(modules), min_size=9 - len(modules), max_size=9 - len(modules)))
    return nx.cycle_graph(nodes), dict(zip(nodes, draw(st.permutations(modules + rest)), strict=True))


def forms(result, paths, folder):
    texts = {node: ":".join(map(str, path)) for node, path in paths.items()}
    frame = pd.DataFrame({"node": list(texts), "module": list(texts.values())})[::-1]
    frame.to_csv(folder / "table.csv", index=False)
    result.to_dataframe().to_csv(folder / "frame.csv")
    found = [result, paths, texts, pd.Series(texts)[::-1], frame, frame.set_index("node"), result.to_dataframe()]
    found += [result.multilevel_modules(), list(paths.values()), list(texts.values())]
    found += [folder / "table.csv", str(folder / "frame.csv")]
    extensions = FILES
    if result.num_levels == 2:
        groups, extensions = result.communities(), (*FILES, "clu")
        found += [groups, [list(group) for group in groups], dict(enumerate(groups)), np.array([*paths.values()])[:, 0]]
    for extension in extensions:
        result.write(folder / f"x.{extension}")
        found.append(folder / f"x.{extension}")
    return [*found, read_partition(folder / "x.tree")]


@given(cases())
@settings(max_examples=6, deadline=None, derandomize=True, phases=[Phase.generate])  # shrinking takes minutes
def test_every_form_to_every_entry_point(tmp_path_factory, case):
    graph, paths = case
    network, expected = mapeq.run(graph, no_infomap=True).network, node_sets(paths)
    result = mapeq.score(network, paths)
    given_forms = forms(result, paths, tmp_path_factory.mktemp("forms"))
    for number, form in enumerate(given_forms):
        assert sets_of(mapeq.score(network, form)) == expected, number
        assert sets_of(mapeq.run(network, initial_partition=form, no_infomap=True)) == expected, number
        assert analysis.partition_distance(form, result) == 0, number
        if not (alone := parse(form)).in_order:
            labels = alone.labels.tolist()
            assert node_sets({n: alone.modules[m] for n, m in zip(labels, alone.module, strict=True)}) == expected
            assert analysis.partition_distance(paths, form) == 0, number
            shown = columns_of([form, result], None)[0][0].shown
            drawn = {
                shown.ids[node]: shown.paths[module] for node, module in zip(shown.node, shown.module, strict=True)
            }
            assert node_sets(drawn) == {frozenset(map(str, nodes)) for nodes in expected}, number
    verdict = analysis.significance_clustering(result, samples=given_forms)
    assert (verdict.to_dataframe()["score"] == 1).all()


def test_marks_of_significance(tmp_path):
    graph = nx.karate_club_graph()
    verdict = analysis.significance_clustering(graph, num_samples=30, two_level=True, weight=None)
    verdict.write(path := tmp_path / "x.tree")
    assert mapeq.score(graph, path, weight=None).codelength == pytest.approx(verdict.reference.codelength)
    rows = read_partition(path)
    assert set(rows.labels[~rows.in_core()].tolist()) == verdict.insignificant() != set()
    rows = read_partition(io.StringIO('1;1;2; 0.5 "a" 1\n1:2;1; 0.3 "b" 2\n2:1: 0.2 "c" 3\n'))
    assert rows.paths == [(1, 1), (1, 2), (2,)]
    assert [rows.in_core(level).tolist() for level in (1, 2, -1)] == [[False, True, True], *[[False, False, True]] * 2]


@pytest.mark.parametrize(
    "text",
    [
        "1:" * 10_000 + '1 0.5 "a" 1\n',
        "path,flow,name,node_id\n" + "1:" * 10_000 + "1,0.5,a,1\n",
        "node,module\n1," + "1:" * 10_000 + "1\n",
        '{"nodes": [{"id": 1, "path": [' + "1," * 10_000 + "1]}]}",
        "(" * 10_000 + "1:1" + "):1" * 9_999 + ");",
    ],
    ids=["tree", "csv", "table", "json", "newick"],
)
def test_the_depth_limit_holds_in_every_reader(text):
    for reader in (
        read_partition,
        lambda file: mapeq.score([(1, 1)], file),
        lambda file: analysis.partition_distance(file, {1: 1}),
    ):
        with pytest.raises(mapeq.InputError, match="limit of 255"):
            reader(io.StringIO(text))
    assert mapeq.score([(1, 1)], io.StringIO(text), two_level=True).num_levels == 2


def test_the_links_of_an_ftree_file(tmp_path):
    result = mapeq.score(nx.cycle_graph(9), dict(enumerate(NESTED + NESTED[:3])))
    result.write(tmp_path / "x.ftree")
    rows, expected = read_partition(tmp_path / "x.ftree"), sibling_links(result)
    links, paths = tree_links(rows), result.tree.paths
    ends = [rows.labels[end] if end >= 0 else links.modules[~end] for end in links.sources]
    inside = result.tree.is_bottom[expected.module]
    assert ends == [end if is_leaf else paths[end] for end, is_leaf in zip(expected.source, inside, strict=True)]
    assert links.flows == pytest.approx(expected.flow, rel=1e-5)
    assert dict(zip(links.modules, links.exit, strict=True)) == pytest.approx(
        dict(zip(paths, result.tree.exit, strict=True)), rel=1e-5
    )
    assert rows.codelength == pytest.approx(result.codelength, rel=1e-5)
    with pytest.raises(mapeq.InputError, match=r"line 4: '1 3 0.5' does not fit"):
        tree_links(read_partition(io.StringIO('1:1 1 "a" 1\n*Links directed\n*Links 1 0 0 1 1\n1 3 0.5\n')))


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ('1:1 0.5 "a" 1\n', True),
        ("Node;Community\n1;1\n", True),
        ("1 1\n2 1\n3 2\n", None),
        ("1 2\n1 3\n2 3\n", False),
        ("source,target\n1,1\n2,1\n", False),
        ("*Vertices 2\n*Edges\n1 2\n", False),
        ('{"nodes": [], "links": []}', False),
    ],
)
def test_whether_a_file_is_a_partition(text, verdict, tmp_path):
    (tmp_path / "x").write_text(text)
    assert is_partition(tmp_path / "x") is verdict


def test_links_are_no_partition():
    links = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (4, 1)]
    text = "".join(f"{u},{v}\n" for u, v in links)
    with pytest.raises(mapeq.InputError, match="list of links"):
        mapeq.score(links, io.StringIO("source,target\n" + text))
    with pytest.warns(mapeq.MapeqWarning, match=r"several modules.*list of links"):
        mapeq.score(links, io.StringIO(text))


def test_the_module_column_of_a_wide_table():
    links, rows = [(1, 2), (2, 3)], "1,a,7\n2,b,7\n3,c,8\n"
    assert mapeq.score(links, io.StringIO("Id,Label,modularity_class\n" + rows)).num_top_modules == 2
    with pytest.warns(mapeq.MapeqWarning, match="took the modules from column 'title'"):
        mapeq.score(links, io.StringIO("id,title,side\n" + rows))
