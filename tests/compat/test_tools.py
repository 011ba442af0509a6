"""Other tools on mapeq: libraries that import infomap, NetworkX's dispatch, and GraphRAG."""

import importlib.util
import os
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

import mapeq
from mapeq.applications import graphrag_communities
from support.compat import NESTED

pd = pytest.importorskip("pandas")


def python(code, *paths):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*paths, *sys.path]))}
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_install():
    python("""
        import sys, types, warnings
        sys.modules["early"], sys.modules["infomap"] = early, real = types.ModuleType("early"), types.ModuleType("x")
        early.infomap = sys.modules["infomap._core"] = real
        del real
        from mapeq import compat
        with warnings.catch_warnings(record=True) as caught:
            compat.install()
            compat.install()
        assert [str(warning.message)[:18] for warning in caught] == ["early has imported"]
        assert "infomap._core" not in sys.modules and "pandas" not in sys.modules

        import infomap, infomap.io.export, infomap.merge
        from infomap.errors import NotRunError
        from infomap.tl.graphrag import read_graphrag
        assert infomap is compat and NotRunError is compat.NotRunError and read_graphrag is compat.tl.read_graphrag
        assert infomap.io.export.to_igraph is compat.to_igraph and infomap.merge.__name__ == "mapeq.compat.merge"
    """)


@pytest.mark.skipif(not all(map(importlib.util.find_spec, ("cdlib", "wurlitzer"))), reason="needs cdlib and wurlitzer")
def test_cdlib():
    python("""
        from mapeq import compat
        compat.install()
        runs, run = [], compat.Infomap.run
        compat.Infomap.run = lambda self: runs.append(run(self))

        import networkx as nx
        from cdlib import algorithms
        found = algorithms.infomap(nx.ring_of_cliques(4, 5), flags="--two-level").communities
        assert sorted(map(sorted, found)) == [list(range(start, start + 5)) for start in range(0, 20, 5)]
        sides = nx.empty_graph(14)  # CDlib takes one side to come first
        sides.add_edges_from([(0, 13), *((u, 6 + 4 * (u // 3) + k) for u in range(6) for k in range(4))])
        found = algorithms.infomap_bipartite(sides).communities
        assert sorted(map(len, found)) == [7, 7] and len(runs) == 2
    """)


def test_networkx_dispatches_to_the_backend(tmp_path):
    pytest.importorskip("networkx", "3.5")
    points = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["entry-points"]
    (folder := tmp_path / "mapeq-0.dist-info").mkdir()  # an editable install may be older than the entry points
    (folder / "METADATA").write_text("Name: mapeq\nVersion: 0\n")
    (folder / "entry_points.txt").write_text(
        "".join(f"[{group}]\nmapeq = {points[group]['mapeq']}\n" for group in points)
    )
    code = """
        import sys, _nx_mapeq
        assert "numpy" not in sys.modules
        import networkx as nx
        assert "mapeq" not in sys.modules

        def declared(name):
            "NetworkX's function or, in a version that lacks it, one that is declared in the same way."
            function = lambda G, *args, weight="weight", **keywords: None
            return getattr(nx.community, name, None) or nx._dispatchable(function, name=name, edge_attrs="weight")

        graph, find = nx.barbell_graph(3, 0), declared("infomap_communities")
        assert "mapeq" in find.backends
        found = find(graph, seed=1, backend="mapeq")
        assert sorted(map(sorted, found)) == [[0, 1, 2], [3, 4, 5]]
        assert list(declared("infomap_partitions")(graph, seed=1, backend="mapeq")) == [found]
        assert round(declared("map_equation")(graph, found, backend="mapeq"), 6) == 2.32073
        for other in (nx.community.louvain_communities, nx.community.leiden_communities):
            try:
                other(graph, backend="mapeq")
            except NotImplementedError:
                continue
            raise AssertionError(other)
    """
    python(code, tmp_path)


def tables():
    entities = pd.DataFrame({"id": [f"e{n}" for n in range(41)], "title": [f"T{n}" for n in range(41)]})
    links = [(f"r{k}", f"T{u}", f"T{v}", w, [f"u{k}", "all"]) for k, (u, v, w) in enumerate(NESTED)]
    return entities, pd.DataFrame(links, columns=["id", "source", "target", "weight", "text_unit_ids"])


@pytest.mark.parametrize("limit", [10, 3, None])
def test_graphrag_communities(limit, tmp_path):
    nx = pytest.importorskip("networkx")
    entities, links = tables()
    found = graphrag_communities(entities, links, max_module_size=limit)
    graph = nx.Graph((f"e{u}", f"e{v}", {"id": f"r{k}"}) for k, (u, v, _) in enumerate(NESTED))
    assert found.community.tolist() == list(range(len(found))) and found.id.is_unique and found.level.max() >= 1
    assert sorted(found[found.parent == -1].entity_ids.explode()) == sorted(graph)  # the last entity has no link
    for row in found.itertuples():
        part, children = graph.subgraph(row.entity_ids), found[found.parent == row.community]
        assert nx.is_connected(part) and row.size == len(part)
        assert sorted(row.relationship_ids) == sorted(name for *_, name in part.edges(data="id"))
        assert set(row.text_unit_ids) - {"all"} == {"u" + name[1:] for name in row.relationship_ids}
        assert row.children == children.community.tolist() and (children.level == row.level + 1).all()
        if row.children:
            assert sorted(children.entity_ids.explode()) == sorted(part)
        else:
            assert row.size <= (limit or 4)

    pytest.importorskip("pyarrow")
    entities.to_parquet(tmp_path / "entities.parquet")
    links.to_parquet(tmp_path / "links.parquet")
    again = graphrag_communities(tmp_path / "entities.parquet", tmp_path / "links.parquet", max_module_size=limit)
    assert again.drop(columns="period").to_dict() == found.drop(columns="period").to_dict()


def test_graphrag_faults():
    entities, links = tables()
    with pytest.warns(mapeq.MapeqWarning, match="'T0', are not titles"):
        assert "T0" in set(graphrag_communities(entities[1:], links).entity_ids.explode())
    for faulty, message in (
        ((entities.assign(title=entities.id), links), "belong together"),
        ((entities.assign(title="T1"), links), "used twice"),
        ((entities, links.assign(weight=-1)), "weight"),
        ((entities, links.drop(columns="target")), "no column 'target'"),
    ):
        with pytest.raises(mapeq.InputError, match=message):
            graphrag_communities(*faulty)
