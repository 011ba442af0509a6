"""`Result.write`, and the links between siblings."""

from collections import Counter

import pytest

import mapeq
from mapeq._writers import FORMATS
from mapeq._writers.links import sibling_links
from mapeq.cli._arguments import GROUPS
from support.cli import TRIANGLES, nested_links, network_text


@pytest.fixture
def triangles(tmp_path):
    (tmp_path / "in.txt").write_text(TRIANGLES)
    return mapeq.run(tmp_path / "in.txt")


def rows(path):
    return [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]


def test_a_tree_file(triangles, tmp_path):
    triangles.write(tmp_path / "x.TREE")
    assert (tmp_path / "x.TREE").read_text().startswith(f"# mapeq {mapeq.__version__} format 1\n")
    assert rows(tmp_path / "x.TREE")[:3] == ['1:1 0.214286 "3" 3', '1:2 0.142857 "1" 1', '1:3 0.142857 "2" 2']


def test_the_format_overrides_the_extension(triangles, tmp_path):
    triangles.write(tmp_path / "x.txt", format="clu")
    assert rows(tmp_path / "x.txt")[0] == "3 1 0.214286"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.txt", {}, "does not tell the format"),
        ("x.tree", {"format": "trees"}, "no output format 'trees'"),
        ("x.clu", {"level": 0}, "level=0"),
    ],
)
def test_a_bad_request_leaves_the_old_file(triangles, tmp_path, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(mapeq.InputError, match=message):
        triangles.write(tmp_path / name, **options)
    assert (tmp_path / name).read_text() == "old"


@pytest.mark.parametrize("options", [{"level": 2}, {"hide_bipartite_nodes": True}])
def test_an_option_without_effect_says_so(triangles, tmp_path, options):
    with pytest.warns(mapeq.MapeqWarning, match="no effect"):
        triangles.write(tmp_path / "x.tree", **options)


@pytest.mark.parametrize("extension", ["graphml", "gexf"])
def test_graph_files_hold_the_modules(triangles, tmp_path, extension):
    networkx = pytest.importorskip("networkx")
    triangles.write(tmp_path / f"x.{extension}")
    graph = getattr(networkx, f"read_{extension}")(tmp_path / f"x.{extension}")
    assert {int(node): module for node, module in graph.nodes(data="module")} == triangles.modules()


def test_the_help_lists_every_format():
    assert all(name in GROUPS["Output"][0].help for name in FORMATS)


@pytest.mark.parametrize("name", [name for name, format in FORMATS.items() if format.text])
def test_a_network_without_links(name, tmp_path):
    (tmp_path / "in.net").write_text('*Vertices\n7 "a"\n8 "b"\n*Links\n7 7 0\n')
    mapeq.run(tmp_path / "in.net").write(tmp_path / "x", format=name)
    assert all(label in "".join(rows(tmp_path / "x")) for label in "78")


def test_a_layer_beyond_the_matchable_ids_is_refused(tmp_path):
    (tmp_path / "in.net").write_text(network_text("multilayer"), encoding="utf-8")
    with pytest.raises(mapeq.InputError, match="layer 3"):
        mapeq.run(tmp_path / "in.net", matchable_multilayer_ids=1).write(tmp_path / "x.tree")


@pytest.mark.parametrize("model", ["undirected", "rawdir"])
def test_sibling_links_equal_a_plain_count(model):
    links = list(nested_links(5))
    uneven = {n: (1,) if n < 5 else (2, n // 6) if n < 18 else (3, n // 9, n // 3) for n in range(1, 28)}
    result = mapeq.score(links, uneven, flow_model=model)
    tree, labels = result.tree, result.network.labels.tolist()
    path = {label: (*tree.paths[module], label) for label, module in zip(labels, tree.leaf_module, strict=True)}
    both_ways = model == "undirected"
    total = sum(weight * (2 if both_ways and u != v else 1) for u, v, weight in links)
    expected = Counter()
    for u, v, weight in (link for link in links if link[0] != link[1]):
        depth = next(depth for depth, (a, b) in enumerate(zip(path[u], path[v], strict=False)) if a != b)
        ends = (path[u][depth], path[v][depth])
        expected[path[u][:depth], frozenset(ends) if both_ways else ends] += weight * (1 + both_ways) / total

    found, table = {}, sibling_links(result)
    for module, source, target, flow in zip(table.module, table.source, table.target, table.flow, strict=True):
        ends = tuple(labels[end] if tree.is_bottom[module] else tree.rank[end] for end in (source, target))
        found[tree.paths[module], frozenset(ends) if both_ways else ends] = flow
    assert len(found) == len(table.flow)
    assert found == pytest.approx(dict(expected))
