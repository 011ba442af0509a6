"""What mapeq writes, it reads back to the same codelength, whatever the labels."""

import csv
import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq._base.spreadsheet import plain_cell, safe_cell
from mapeq._readers.partitions import read_partition
from mapeq._tables.spelling import escape, unescape
from mapeq.network import Network, States, label_array
from support.cli import nested_links, network_text

AWKWARD = [
    "two words", 'say "hi" twice', '"', "#hash", "%s", "*Links", "line\nbreak", "cr\rlf\r\n", "tab\t", " lead", "",
    "back\\nslash", "=1+1", "'=x", "a,b;c", "007", "7", "7.0", "1:2", "(x)", "it's", "Åsa 北京", "\0", "\ufeff", "a_b",
    "\u00a0", "NA",
]  # fmt: skip
LABELS = {
    "awkward": AWKWARD,
    "tuples": [(number // 3, f"n {number}") for number in range(27)],
    "mixed": [*range(13), *map(str, range(13)), 2.5],
    "negative": list(range(-20, 7)),
    "huge": [10**30 + number for number in range(27)],
}
PARTITIONS = ["tree", "ftree", "clu", "csv", "json", "nwk"]
SOURCES, TARGETS, WEIGHTS = (np.array(column) for column in zip(*nested_links(0), strict=True))


def labelled(labels, **more):
    return Network(label_array(labels), SOURCES - 1, TARGETS - 1, WEIGHTS, **more)


def assert_reads_back(network, folder):
    has_layers = network.states and network.states.layers is not None
    results = {flat: mapeq.run(network, two_level=flat) for flat in (False, True)}
    assert results[False].num_levels > 2 or (network.states and results[False].num_top_modules > 2)
    for extension in PARTITIONS[:-1] if has_layers else PARTITIONS:
        result, path = results[extension == "clu"], folder / f"x.{extension}"
        result.write(path)
        with warnings.catch_warnings(action="error"):
            again = mapeq.score(network, path)
        assert again.codelength == pytest.approx(result.codelength, abs=1e-12), extension
        assert again.multilevel_modules(states=True) == result.multilevel_modules(states=True), extension


@pytest.mark.parametrize("kind", LABELS)
def test_labels_of_any_kind(kind, tmp_path):
    assert_reads_back(labelled(LABELS[kind]), tmp_path)


@settings(max_examples=40)
@given(
    st.lists(
        st.text(st.one_of(st.sampled_from("\"'\\ \n\r#=,:(nu1"), st.characters()), max_size=4),
        min_size=27,
        max_size=27,
        unique=True,
    )
)
def test_random_texts(tmp_path_factory, labels):
    assert_reads_back(labelled(labels), tmp_path_factory.mktemp("texts"))


@pytest.mark.parametrize("kind", ["states", "multilayer", "bipartite"])
def test_higher_order_files(kind, tmp_path):
    (tmp_path / "in.net").write_text(network_text(kind), encoding="utf-8")
    assert_reads_back(mapeq.read(tmp_path / "in.net"), tmp_path)


def test_named_layers_and_states(tmp_path):
    nodes, layers = np.arange(27) % 9, np.arange(27) // 9
    in_layers = States(nodes, layers=layers, layer_labels=label_array(["early May", 'late "May"', "#3"]))
    assert_reads_back(labelled(AWKWARD[:9], states=in_layers), tmp_path)
    assert_reads_back(labelled(AWKWARD[:9], states=States(nodes, labels=label_array(LABELS["tuples"]))), tmp_path)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", [*LABELS, "names", "states", "sides"])
def test_the_written_network_takes_the_written_tree(kind, directed, tmp_path):
    if kind == "names":
        network = labelled(range(5, 32), names=label_array(AWKWARD))
    elif kind == "states":
        network = labelled(AWKWARD[:9], states=States(np.arange(27) % 9, labels=label_array(LABELS["tuples"])))
    elif kind == "sides":  # the features come first
        network = Network(label_array(range(1, 55)), SOURCES + 26, TARGETS - 1, WEIGHTS, features=np.arange(54) < 27)
    else:
        network = labelled(LABELS[kind])
    result = mapeq.run(network, directed=directed)
    result.write(tmp_path / "x.net")
    result.write(tmp_path / "x.tree")
    again = mapeq.score(tmp_path / "x.net", tmp_path / "x.tree", directed=directed)
    assert again.codelength == pytest.approx(result.codelength, abs=1e-12)


@pytest.mark.parametrize("extension", ["tree", "csv", "json"])
def test_names_flows_and_paths_are_read_without_a_network(extension, tmp_path):
    names = [name for name in AWKWARD if extension != "csv" or not set(name) & set("\0\r\ufeff")]
    result = mapeq.run(labelled(range(27), names=label_array([*names, *[None] * (27 - len(names))])))
    result.write(tmp_path / f"x.{extension}")
    file = read_partition(tmp_path / f"x.{extension}")
    labels = file.labels.tolist()
    assert dict(zip(labels, file.names, strict=True)) == {n: str(n) for n in range(27)} | dict(enumerate(names))
    assert dict(zip(labels, file.flows, strict=True)) == pytest.approx(result.flows(), rel=1e-5)
    assert {label: path[0] for label, path in zip(labels, file.paths, strict=True)} == result.modules()


def test_other_programs_read_csv_and_json(tmp_path):
    result = mapeq.run(labelled(AWKWARD))
    result.write(tmp_path / "x.csv")
    result.write(tmp_path / "x.json")
    with open(tmp_path / "x.csv", encoding="utf-8", newline="") as file:
        cells = {row[column] for row in csv.DictReader(file) for column in ("name", "node_id")}
    assert {"'=1+1", "line\nbreak", 'say "hi" twice'} <= cells
    assert not any(cell.startswith("=") for cell in cells)
    assert {node["id"] for node in json.loads((tmp_path / "x.json").read_text())["nodes"]} == set(AWKWARD)


@pytest.mark.parametrize("text", ["=A1", "+x", "-2+3", "@SUM(1)", "\t1", " =1", "\r=1"])
def test_formulas_stay_text(text):
    assert safe_cell(text) == "'" + text


@pytest.mark.parametrize("text", ["oak", "-5", "+1.5e-3", "a=b", "", "'tis"])
def test_harmless_cells_are_unchanged(text):
    assert safe_cell(text) == text


@given(st.text("'=-1 \t\\\"nu0\n\u2028a", max_size=8))
def test_escapes_can_be_undone(text):
    assert plain_cell(safe_cell(text)) == text
    assert unescape(escape(text)) == text
    assert len(f'"{escape(text)}"'.splitlines()) == 1
