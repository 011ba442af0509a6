"""Parquet, the older header, and networks that read back as they were searched."""

import io
import json
from itertools import combinations

import networkx as nx
import pandas as pd
import pyarrow.parquet
import pytest

import mapeq
from mapeq import networks
from mapeq._writers import parquet, write
from support.cli import network_text

KINDS = ["plain", "states", "multilayer", "bipartite"]


def run(kind, **options):
    return mapeq.run(io.StringIO(network_text(kind)), **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("states", [False, True])
def test_parquet_has_the_rows_of_the_data_frame(kind, states, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "GROUP_ROWS", 10)
    result, path = run(kind), tmp_path / "x.parquet"
    result.write(path, states=states)
    found, expected = pd.read_parquet(path), result.to_dataframe(states=states)
    assert list(found) == list(expected)
    for column in {"node", "layer", "module", "finest_module", "path", "flow"} & set(expected):
        assert found[column].tolist() == expected[column].tolist()
    if states or not result.network.states:
        assert mapeq.score(io.StringIO(network_text(kind)), path).codelength == pytest.approx(result.codelength)


def test_parquet_has_a_version(tmp_path):
    result, path = mapeq.run(nx.grid_2d_graph(3, 4)), tmp_path / "x.parquet"
    result.write(path)
    assert mapeq.score(result.network, path).codelength == pytest.approx(result.codelength)
    table = pyarrow.parquet.read_table(path)
    facts = json.loads(table.schema.metadata[b"mapeq.partition"])
    assert (facts["formatVersion"], facts["codelength"]) == (1, result.codelength)
    later = table.replace_schema_metadata({"mapeq.partition": json.dumps(facts | {"formatVersion": 2})})
    pyarrow.parquet.write_table(later, path)
    with pytest.raises(mapeq.InputError, match="newer mapeq"):
        mapeq.score(result.network, path)


def test_parquet_hides_feature_nodes(tmp_path):
    result = run("bipartite")
    result.write(tmp_path / "x.parquet", hide_bipartite_nodes=True)
    assert set(pd.read_parquet(tmp_path / "x.parquet")["node"]) == set(result.modules_by_side()[0])


@pytest.mark.parametrize("kind", KINDS)
def test_the_older_header(kind, tmp_path):
    result = run(kind)
    write(result, tmp_path / "x.tree", legacy_header=True)
    header = [line for line in (tmp_path / "x.tree").read_text("utf-8").splitlines() if line.startswith("#")]
    assert len(header) == (11 if result.network.states else 9)
    assert header[4].startswith(f"# partitioned into {result.num_levels} levels")
    assert header[5] == f"# codelength {result.codelength:g} bits"


def test_state_names_reach_the_data_frame():
    text = '*Vertices 2\n1 "hub"\n2 "x"\n*States\n1 1 "hub from x"\n2 2 "x from hub"\n*Links\n1 2\n2 1\n'
    assert mapeq.run(io.StringIO(text)).to_dataframe(states=True)["state_name"].tolist() == ["hub from x", "x from hub"]


INTRA = "*Intra\n" + "".join(
    f"{layer} {u} {v}\n" for layer, nodes in ((1, range(1, 5)), (2, range(4, 9))) for u, v in combinations(nodes, 2)
)


@pytest.mark.parametrize(
    "search",
    [
        lambda: mapeq.run(io.StringIO(INTRA)),
        lambda: mapeq.run(io.StringIO(INTRA), directed=True),
        lambda: run("states", directed=True),
        lambda: run("bipartite", directed=True),
        lambda: run("plain", flow_model="rawdir"),
        lambda: run("plain", flow_model="undirdir"),
        lambda: mapeq.run(networks.from_paths([list("abcab"), list("dbedb"), list("abca")])),
        lambda: mapeq.run(networks.from_hypergraph([[1, 2, 3], [3, 4, 5], [5, 6]])),
    ],
    ids=range(8),
)
def test_a_written_network_reads_back(search, tmp_path):
    result = search()
    result.write(tmp_path / "x.net")
    result.write(tmp_path / "x.tree")
    assert mapeq.score(tmp_path / "x.net", tmp_path / "x.tree").codelength == pytest.approx(result.codelength)
    assert mapeq.run(tmp_path / "x.net", directed=False).options["flow_model"] == "undirected"


def test_a_network_that_cannot_read_back_says_so(tmp_path):
    with pytest.warns(mapeq.MapeqWarning, match="score differently"):
        mapeq.run(io.StringIO(INTRA), multilayer_relax_to_self=True).write(tmp_path / "x.net")
