"""Metadata in each of its forms."""

import io

import numpy as np
import pandas as pd
import pytest

import mapeq
from mapeq._readers.metadata import to_codes
from support.io import read_text

PATH = "1 2\n2 3\n3 4\n4 5\n"


@pytest.mark.parametrize(
    "meta_data",
    [
        "1 7\n2 7.0\n3 0\n",
        "1 7\n2 0\n3 0\n2 7\n",
        "# labels\n1.0 red elm\n2 red elm\n3 red oak\n",
        "Class;Node\nx;1\nx;2\ny;3\n;4\n",
        "tree,colour\n1,x\n2,x\n3,NA\n",
        {1: "x", "2": "x", 3: ("y", 1), 4: None},
        pd.Series(["x", "x", "y", pd.NA], index=[1, 2, 3, 5]),
        ["x", "x", "y", None, None],
        np.array([4, 4, 2, np.nan, np.nan]),
    ],
)
def test_forms(meta_data):
    codes = to_codes(io.StringIO(meta_data) if isinstance(meta_data, str) else meta_data, read_text(PATH))
    assert (codes.tolist(), codes.dtype) == ([0, 0, 1, 2, 2], np.uint32)


def test_attribute():
    network = read_text("graph [ node [ id 1 side 5 ] node [ id 2 ] node [ id 3 side 5 ] ]")
    assert to_codes("side", network).tolist() == [0, 1, 0]
    with pytest.raises(mapeq.InputError, match="'side'"):
        to_codes("size", network)


def test_ids_are_states_in_a_state_network_and_nodes_in_layers():
    states = read_text("*States\n1 2\n2 2\n3 1\n*Links\n1 2\n2 3\n")
    assert to_codes({1: "a", 2: "b", 3: "b"}, states).tolist() == [0, 1, 1]
    layers = read_text("*Multilayer\n1 1 1 2\n2 1 2 2\n")
    assert to_codes({1: "a", 2: "b"}, layers).tolist() == [0, 1, 0, 1]
    assert to_codes({(2, 1): "a"}, layers).tolist() == [1, 1, 0, 1]


def test_names_stand_in_for_ids():
    assert to_codes({"b": 1}, read_text("*Vertices\n1 a\n2 b\n*Edges\n1 2\n")).tolist() == [1, 0]


def test_unknown_ids_are_named():
    with pytest.warns(mapeq.MapeqWarning, match="ignored: 99"):
        assert to_codes(io.StringIO("1 a\n99 b\n"), read_text(PATH)).tolist() == [0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("meta_data", "says"),
    [
        ({"x": 1}, "names no node"),
        ([1, 2], "2 labels"),
        (3, "int"),
        ({1: [2]}, r"\[2\]"),
        (io.StringIO("1 a\n2\n"), "line 2"),
    ],
)
def test_faults(meta_data, says):
    with pytest.raises(mapeq.InputError, match=says):
        to_codes(meta_data, read_text(PATH))


@pytest.mark.filterwarnings("error::mapeq.MapeqWarning")
@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"node": [3, 2, 1], "kind": ["y", "x", "x"]}),
        pd.DataFrame({"kind": ["y", "x", "x"], "tree": [3, 2, 1]}),
        pd.DataFrame({"kind": ["y", "x", "x"]}, index=[3, 2, 1]),
        pd.DataFrame({"id": [3, 2, 1], "name": ["c", "b", "a"], "kind": ["y", "x", "x"]}),
    ],
)
def test_a_frame_means_what_its_file_does(frame):
    for meta_data in (frame, io.StringIO(frame.to_csv(index=frame.shape[1] == 1))):
        assert to_codes(meta_data, read_text(PATH)).tolist() == [1, 1, 0, 2, 2]


def test_gephis_label_is_no_category():
    with pytest.warns(mapeq.MapeqWarning, match="took the labels from column 'kind'"):
        codes = to_codes(io.StringIO("Id,Label,kind\n1,a,x\n2,b,x\n3,c,y\n"), read_text(PATH))
    assert codes.tolist() == [0, 0, 1, 2, 2]


@pytest.mark.filterwarnings("error::mapeq.MapeqWarning")
def test_measurements_are_no_categories():
    ring = [(node, (node + 1) % 40) for node in range(40)]
    for values in (np.linspace(0, 1, 40), np.arange(40) + 1950, io.StringIO("".join(f"{n};{n},5\n" for n in range(8)))):
        with pytest.warns(mapeq.MapeqWarning, match="metadata_walk"):
            mapeq.run(ring, meta_data=values, no_infomap=True)
    for classes in (np.arange(40) // 4, np.arange(40) // 10 / 2, [f"n{node}" for node in range(40)]):
        assert mapeq.run(ring, meta_data=classes, no_infomap=True).metadata.max() > 0


def test_a_column_without_labels_is_said():
    with pytest.warns(mapeq.MapeqWarning, match="no node a label"):
        to_codes(io.StringIO("node,kind\n1,\n2,\n"), read_text(PATH))
