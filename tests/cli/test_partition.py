"""Partitions of every kind, as `score` and `run` take them."""

import gzip
import io
import warnings

import numpy as np
import pytest

import mapeq
from mapeq import _core
from mapeq._readers.partitions import read_partition
from support.cli import TRIANGLES, TRIANGLES_BITS, nested_links, network_text

pytestmark = pytest.mark.filterwarnings("error::mapeq.MapeqWarning")

HALVES = {1: 1, 2: 1, 3: 1, 4: 2, 5: 2, 6: 2}
CLU = "".join(f"{node} {module}\n" for node, module in HALVES.items())
TREE = "".join(f'{module}:{node} 0.1 "n {node}" {node}\n' for node, module in HALVES.items())
STATES = "*States\n1 1\n2 2\n3 3\n4 3\n5 4\n6 5\n*Links\n" + TRIANGLES


@pytest.fixture
def network():
    return mapeq.read(io.StringIO(TRIANGLES))


@pytest.fixture
def save(tmp_path):
    def save(content, name="p.clu"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "partition",
    [
        HALVES,
        {node: "ab"[module - 1] for node, module in HALVES.items()},
        {np.int32(node): [module] for node, module in HALVES.items()},
        {str(node): module for node, module in HALVES.items()},
        {"left": [1, 2, 3], "right": [4, 5, 6]},
        {"left": {1, 2, 3}, "right": {4, 5, 6}},
        [{1, 2, 3}, set(), frozenset({4, 5, 6})],
        [[1, 2, 3], [4, 5, 6]],
        ((1, 2, 3), (4, 5, 6)),
        [0, 0, 0, -1, -1, -1],
        [(1,), (1,), (1,), (2,), (2,), (2,)],
        np.array([7, 7, 7, 3, 3, 3]),
        np.array([[7], [7], [7], [3], [3], [3]]),
    ],
)
def test_python_values(network, partition):
    assert mapeq.score(network, partition).codelength == pytest.approx(TRIANGLES_BITS)


def test_a_series_goes_by_its_index(network):
    series = pytest.importorskip("pandas").Series(HALVES).iloc[[0, 3, 1, 4, 2, 5]]
    assert mapeq.score(network, series).codelength == pytest.approx(TRIANGLES_BITS)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.clu", "# a comment\n" + CLU),
        ("p.clu", "1 2\n" + CLU),  # the last row for a node wins
        ("p.clu", CLU.replace("\n", " 0.5\r\n").encode("utf-16")),
        ("p.clu.gz", gzip.compress(CLU.encode(), mtime=0)),
        ("p.clu", CLU.replace(" ", ".0\t")),
        ("p.csv", "node,module\n" + CLU.replace(" ", ",")),
        ("p.csv", ",module\n" + CLU.replace(" ", ",")),
        ("p.csv", "Community;Node\n" + "".join(f"{'ab'[m - 1]};{n}\n" for n, m in HALVES.items())),
        ("p.tree", TREE),
        ("p.txt", TREE),
        ("p.tree", TREE.replace('"n ', '"a "b" c" ')),
        ("p.tree", "".join(f'{module} 0 "" {node}\n' for node, module in HALVES.items())),
        ("p.ftree", TREE + "*Links undirected\n1 2 0.5\n"),
    ],
)
def test_files(network, save, name, content):
    assert mapeq.score(network, save(content, name)).codelength == pytest.approx(TRIANGLES_BITS)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.clu", "", "no rows"),
        ("p.tree", "# nothing\n", "no rows"),
        ("p.clu", "*Vertices 2\n1\n2\n", "one-column"),
        ("p.clu", "1\n1\n2\n", "line 1.*node module"),
        ("p.clu", CLU + "6\n", "line 7"),
        ("p.clu", CLU + "6 x\n", "line 7: 'x' is not a module"),
        ("p.clu", CLU + "6 \uff12\n", "line 7: '\uff12' is not a module"),
        ("p.clu", CLU + "6 -1\n", "line 7: '-1' is not a module"),
        ("p.clu", CLU + "6 0.5\n", "line 7: '0.5' is not a module"),
        ("p.clu", "11 1\n12 1\n", "lists 11, 12, but the network has 1, 2"),
        ("p.tree", TREE + '1:0 0 "x" 1\n', "line 7: '1:0' is not a path"),
        ("p.tree", TREE + '1:1 0 "x"\n', "line 7.*too short"),
        ("p.tree", TREE + '1:1:1 0 "x" 1\n', "module 1 holds both"),
        ("p.tree", "1:" * (_core.MAX_DEPTH + 1) + '1 0 "x" 1\n', f"limit of {_core.MAX_DEPTH}"),
        ("p.tree", "# mapeq 9.0 format 2\n" + TREE, "newer mapeq"),
        ("p.json", '{"nodes": [{"id": 1}]}', "not a partition"),
        ("p.json", '{"nodes": [', "line 1"),
        ("p.csv", "path,flow,name,node_id\n1:1,0.5\n", "line 2"),
        ("p.nwk", "(((1:0.5,2:0.5):1):1)));", "character"),
    ],
)
def test_bad_files(network, save, name, content, message):
    with pytest.raises(mapeq.InputError, match=message):
        mapeq.score(network, save(content, name))


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        (3, "of type int"),
        ({}, "is empty"),
        ([1, 2], "2 modules, and the network has 6 nodes"),
        ([{1, 2, 3}, {3, 4}], "3 in sets 1 and 2"),
        ({1: {"a": 1}}, "has the module"),
        ({f"n{node}": module for node, module in HALVES.items()}, "lists 'n1', 'n2'"),
        ({**HALVES, 1: (1, 1)}, "holds both"),
        (np.zeros((6, 1, 1)), "shape"),
    ],
)
def test_bad_values(network, partition, message):
    with pytest.raises(mapeq.InputError, match=message):
        mapeq.score(network, partition)


@pytest.mark.parametrize("extension", ["tree", "ftree", "clu", "csv", "json", "nwk"])
@pytest.mark.parametrize("text", [TRIANGLES, STATES, "*Intra\n1 1 2\n1 2 3\n2 1 2\n2 3 4\n"], ids=range(3))
def test_a_damaged_file_is_read_or_refused_in_words(tmp_path, text, extension):
    network, path, random = mapeq.read(io.StringIO(text)), tmp_path / f"p.{extension}", np.random.default_rng(0)
    mapeq.run(network).write(path)
    whole, refused = path.read_bytes(), 0
    scraps = [
        b"",
        b'"',
        b"\n",
        b" ",
        b":",
        b",",
        b"-",
        b"x",
        b"9" * 30,
        b"\\",
        b"(",
        b"]",
        b"#",
        b"*",
        b"null",
        b"\xff",
    ]
    for _ in range(40):
        data = whole if random.random() < 0.5 else whole.partition(b"format 1\n")[2] or whole
        for start in random.integers(len(data) // 3 * random.integers(3), len(data), 2):
            data = data[:start] + scraps[random.integers(len(scraps))] + data[start + random.integers(6) :]
        path.write_bytes(data)
        try:
            with warnings.catch_warnings(action="ignore", category=mapeq.MapeqWarning):
                assert np.isfinite(mapeq.score(network, path).codelength)
        except mapeq.InputError as error:
            assert path.name in str(error)
            refused += 1
    assert refused


def test_the_deepest_tree_allowed(network):
    deep = {node: (module,) * _core.MAX_DEPTH for node, module in {**HALVES, 4: 5, 5: 5, 6: 5}.items()}
    assert mapeq.score(network, deep).num_levels == _core.MAX_DEPTH + 1


def test_an_unknown_node_is_named(network, save):
    for partition in (save(CLU + "99 3\n"), {**HALVES, 99: 3}):
        with pytest.warns(mapeq.MapeqWarning, match="ignored: 99"):
            assert mapeq.score(network, partition).codelength == pytest.approx(TRIANGLES_BITS)


def test_unlisted_nodes(network):
    partial = {**HALVES, 1: None, 6: float("nan")}
    with pytest.warns(mapeq.MapeqWarning, match="leaves out 1, 6"):
        assert sorted(map(sorted, mapeq.score(network, partial).communities())) == [[1], [2, 3], [4, 5], [6]]
    assert mapeq.score(network, partial, assign_to_neighbouring_module=True).codelength == pytest.approx(TRIANGLES_BITS)


def test_two_level_keeps_the_top_modules(network):
    nested = {node: (module, node % 2) for node, module in HALVES.items()}
    assert mapeq.score(network, nested).num_levels == 3
    assert mapeq.score(network, nested, two_level=True).codelength == pytest.approx(TRIANGLES_BITS)


def test_an_uneven_result_comes_back_by_itself_and_by_its_modules():
    links = list(nested_links(1))
    result = mapeq.score(links, {n: (1,) if n < 10 else (2, n // 3) for n in range(1, 28)})
    for partition in (result, result.multilevel_modules()):
        assert mapeq.score(links[::-1], partition).codelength == pytest.approx(result.codelength)


def test_names_stand_in_for_ids(save):
    names = "".join(f'{node} "n{node}"\n' for node in HALVES)
    network = mapeq.read(io.StringIO(f"*Vertices\n{names}*Edges\n{TRIANGLES}"))
    by_name = {f"n{node}": module for node, module in HALVES.items()}
    for partition in (by_name, save("".join(f"{name} {module}\n" for name, module in by_name.items()))):
        assert mapeq.score(network, partition).codelength == pytest.approx(TRIANGLES_BITS)


def test_states_or_physical_nodes(save):
    network, by_node = mapeq.read(io.StringIO(STATES)), {1: 1, 2: 1, 3: 1, 4: 2, 5: 2}
    for partition in (HALVES, save(CLU), list(HALVES.values())):
        assert mapeq.score(network, partition).memberships()[3] == pytest.approx({1: 0.5, 2: 0.5})
    tree = "".join(f'{module}:1 0 "" {node}\n' for node, module in by_node.items())
    for partition in (by_node, save(tree, "p.tree"), list(by_node.values())):
        assert mapeq.score(network, partition).communities(states=True) == [{1, 2, 3, 4}, {5, 6}]


@pytest.mark.parametrize("name", ["p.tree", "p.clu"])
def test_a_physical_file_with_overlaps_points_to_the_states_file(tmp_path, name):
    network = mapeq.read(io.StringIO(STATES))
    mapeq.score(network, HALVES).write(tmp_path / name, states=False)
    with pytest.warns(mapeq.MapeqWarning, match=r"several modules \(3\).*_states"):
        assert len(mapeq.score(network, tmp_path / name).memberships()[3]) == 1


def test_multilayer_rows_go_by_layer_and_node(save):
    network = mapeq.read(io.StringIO(network_text("multilayer")))
    path = save("".join(f"0 {layer} 0 {node} {layer}\n" for layer in (3, 1) for node in range(1, 19)))
    groups = mapeq.score(network, path).communities(states=True)
    assert sorted(map(sorted, groups)) == [[(layer, node) for node in range(1, 19)] for layer in (1, 3)]
    assert read_partition(path).labels[0] == (3, 1)
    with pytest.raises(mapeq.InputError, match="without their layers"):
        mapeq.score(network, save("0 1 0 1\n1 1 0 2\n"))
