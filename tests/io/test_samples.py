"""Files as users save them, and as they are published."""

import json
from pathlib import Path

import pytest

import mapeq

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_sample_gives_its_codelength_or_its_error(name):
    expected = EXPECTED[name]
    if "codelength" not in expected:
        pattern = expected.get("error_says") or rf"line {expected['error_line']}\b"
        with pytest.raises(mapeq.InputError, match=pattern):
            mapeq.read(INPUTS / name)
        return
    result = mapeq.run(INPUTS / name, num_trials=5, **expected.get("options", {}))
    assert result.num_nodes == expected["nodes"]
    if expected.get("at_most"):
        assert result.codelength < expected["codelength"] + 1e-9
    else:
        assert result.codelength == pytest.approx(expected["codelength"], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "nodes", "rows", "directed", "total"),
    [
        ("jazz.net", 198, 5484, False, 5484),
        ("foodweb-baydry.konect", 128, 2137, True, 2326.9129),
        ("chesapeake.mtx", 39, 170, False, 170),
        ("word_adjacencies.gml", 112, 425, False, 425),
        ("got-network.graphml", 107, 352, False, 4324),
        ("Procyon lotorEdges.csv", 2303, 6847, True, 6847),
    ],
)
def test_published_file_has_its_counts(data_dir, name, nodes, rows, directed, total):
    network = mapeq.read(data_dir / "wild" / name)
    assert (network.num_nodes, network.num_links, network.directed) == (nodes, rows, directed)
    assert network.link_weights.sum() == pytest.approx(total, abs=1e-4)


def test_published_multiplex_is_not_taken_for_a_link_list(data_dir):
    path = data_dir / "higher-order" / "cs-aarhus-multiplex.edges"
    with pytest.raises(mapeq.InputError, match="--layer 1"):
        mapeq.read(path)
    network = mapeq.read(path, layer=1)
    assert (network.num_nodes, network.num_links, len(network.states.layer_labels)) == (61, 620, 5)
