import json
import subprocess
import sys

import pytest

import mapeq
from mapeq.analysis import node_centrality
from support.analysis import EIGHT, M1, M2, M3, karate, memory_network, noisy_network


@pytest.mark.parametrize(
    ("partition", "include_exit", "expected"),
    [
        (M1, False, ".199295466 .136802784 .136802784 .257542476 .257542476 .136802784 .136802784 .070300552"),
        (M2, False, ".183772647 .130277978 .130277978 .228226844 .211999227 .126899528 .126899528 .067970001"),
        (M3, False, ".132192809 .110544839 .116992500 .158496250 .211999227 .126899528 .126899528 .067970001"),
        (M2, True, ".186766875 .131517203 .131517203 .233985000 .221089678 .128771238 .128771238 .068401392"),
    ],
)
def test_reference_values(partition, include_exit, expected):
    found = mapeq.score(EIGHT, partition).centrality(include_exit=include_exit)
    assert found == pytest.approx(dict(enumerate(map(float, expected.split()), 1)), abs=1e-9)


def test_karate():
    found = karate().centrality()
    assert [found[0], found[16], found[33]] == pytest.approx([0.126981925, 0.017288661, 0.138683063], abs=1e-9)


def infomap_nodes(folder, path, name, *flags):
    """The nodes of Infomap's JSON output."""
    pytest.importorskip("infomap")
    command = [sys.executable, "-m", "infomap", str(path), str(folder), "-o", "json,tree", "--silent", *flags]
    subprocess.run(command, check=True)
    return json.loads((folder / name).read_text())["nodes"]


def test_equals_infomap_on_a_directed_network(tmp_path):
    path = tmp_path / "x.txt"
    path.write_text("".join(f"{u} {v} {weight}\n" for u, v, weight in noisy_network(outside=0.02)))
    expected = {node["id"]: node["mec"] for node in infomap_nodes(tmp_path, path, "x.json", "-d")}
    assert mapeq.score(path, tmp_path / "x.tree", directed=True).centrality() == pytest.approx(expected, rel=1e-5)


def test_equals_infomap_on_states(tmp_path):
    path = memory_network(tmp_path)
    states = {node["stateId"]: node["mec"] for node in infomap_nodes(tmp_path, path, "states_states.json")}
    result = mapeq.score(path, tmp_path / "states_states.tree")
    assert result.centrality(states=True) == pytest.approx(states, rel=1e-5)
    rows = json.loads((tmp_path / "states.json").read_text())["nodes"]
    summed = {node: sum(row["mec"] for row in rows if row["id"] == node) for node in range(1, 6)}
    assert result.centrality() == pytest.approx(summed, rel=1e-5)


def test_a_node_alone_or_without_flow_has_none():
    assert mapeq.score([(1, 2), (2, 3)], [{1, 2}, {3}], directed=True).centrality() == {1: 0, 2: 0, 3: 0}


def test_the_ranking_as_table_and_plot(plt, tmp_path):
    ranked = node_centrality(mapeq.score(EIGHT, M2))
    table = ranked.to_dataframe()
    assert table.iloc[0].tolist() == pytest.approx([4, 1, 0.2, 0.228226844])
    assert table.node.tolist() == list(ranked.to_dict())
    assert [bar.get_width() for bar in ranked.plot().patches] == pytest.approx(table.centrality.tolist())
    states = node_centrality(memory_network(tmp_path), states=True).to_dataframe()
    assert sorted(states.state[states.name == "hub"]) == [10, 11, 12]


def test_labels_stay_text(plt, tmp_path):
    ranked = node_centrality([("=1+1", r"$\nosuch$"), ("=1+1", "c")])
    ranked.write(tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_text().splitlines()[1].startswith("'=1+1,")
    ranked.plot().figure.canvas.draw()
