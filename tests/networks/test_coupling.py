"""Coupling layers, against published values, dense formulas and Infomap."""

import io
import json
import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError, MapeqWarning
from mapeq._base import memory as size
from mapeq._options.running import DEFAULTS
from mapeq._search.coupling import couple
from mapeq.networks import from_layers
from support.networks import WEIGHTS, adjacency, assert_links, divergence, row_of, weights_of

LAYERS = [
    [(1, 2, 1), (1, 3, 1), (2, 3, 1)],
    [(1, 2, 3), (1, 4, 1), (2, 4, 1)],
    [(1, 4, 2), (1, 3, 1), (3, 4, 1)],
]
NODES = st.integers(0, 4)
ROWS = st.lists(st.tuples(st.sampled_from([0, 1, 2, 5]), NODES, NODES, WEIGHTS), min_size=1, max_size=20)


def coupled(network, flow_model="undirected", **options):
    named = {f"multilayer_{name}": value for name, value in options.items()}
    return couple(network, DEFAULTS | named | {"flow_model": flow_model})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (0.402778, 0.083333, 0.027778, 0.027778, 0.055556)),
        ({"relax_limit": 1}, (0.416667, 0.125, 0.041667, 0, 0)),
        ({"relax_by_jsd": True}, (0.309842, 0.188042, 0.062681, 0.043198, 0.086396)),
    ],
)
def test_reference_rows(options, expected):
    row = row_of(coupled(from_layers(LAYERS), relax_rate=0.25, **options), (0, 1))
    states = [(0, 3), (0, 2), (1, 2), (1, 4), (2, 3), (2, 4)]
    assert [row.get(state, 0) for state in states] == pytest.approx([expected[0], *expected], abs=1e-6)


def test_reference_similarities():
    links = weights_of(coupled(from_layers(LAYERS), relax_rate=0.25, relax_by_jsd=True))
    similarities = np.array([0.622556249, 0.429049406])
    expected = 0.25 / 0.75 * 2 * similarities / (1 + similarities.sum())
    assert [links[(0, 1), (1, 4)], links[(0, 1), (2, 3)]] == pytest.approx(expected, abs=1e-9)


def dense(rows, directed, rate, up, down, method, hop):
    layers = {
        key: adjacency([row[1:] for row in rows if row[0] == key], 5, directed) for key in {row[0] for row in rows}
    }
    expected = {}
    for a, own in layers.items():
        for u in np.flatnonzero(own.sum(0) + own.sum(1)).tolist():
            out = {b: w[u] for b, w in layers.items() if -down <= b - a <= up and w[u].any()}
            if method == "relax":
                shares = {b: rate * w.sum() / sum(map(sum, out.values())) for b, w in out.items()}
            elif a not in out:
                continue
            else:
                mine = own[u].sum()
                like = {
                    b: (1 - divergence(own[u], w, mine / (mine + w.sum()) if method == "jsd" else 0.5))
                    * (own[u] @ w > 0)
                    for b, w in out.items()
                }
                shares = {b: rate * like[b] / sum(like.values()) for b in out}
            for b, w in out.items():
                total = shares[b] + (1 - rate) * (a == b)
                if method == "jsd":
                    total = mine if a == b else shares[b] / (1 - rate) * mine * w.sum()
                if hop and a != b and method != "jsd":
                    expected[(a, u), (b, u)] = total
                else:
                    expected |= {((a, u), (b, v)): total * w[v] / w.sum() for v in range(5)}
    return expected


@settings(max_examples=100, deadline=None)
@given(ROWS, st.booleans(), st.sampled_from([0.15, 0.9]), st.integers(0, 5), st.integers(0, 5), st.data())
def test_matches_dense_formulas(rows, directed, rate, up, down, data):
    method, hop = data.draw(st.sampled_from(["relax", "jsd", "neighbourhood"])), data.draw(st.booleans())
    network = coupled(
        from_layers(rows),
        "directed" if directed else "undirected",
        relax_rate=rate,
        relax_limit_up=up,
        relax_limit_down=down,
        relax_by_jsd=method == "jsd",
        neighbourhood_coupling=method == "neighbourhood",
        relax_to_self=hop,
    )
    assert_links(network, dense(rows, directed, rate, up, down, method, hop))
    assert len(weights_of(network)) == network.num_links


def test_dense_layers_are_copied_in_ranges_to_the_same_effect():
    rows = [(layer, u, v, 1 + (layer + u) % 3) for layer in range(20) for u in range(5) for v in range(u)]
    assert_links(coupled(from_layers(rows)), dense(rows, False, 0.15, 99, 99, "relax", False))


def test_neighbourhood_coupling_ignores_the_unit_of_weight():
    scaled = [[(u, v, 1000 * weight) for u, v, weight in layer] for layer in LAYERS]
    one, other = (coupled(from_layers(layers), neighbourhood_coupling=True) for layers in (LAYERS, scaled))
    assert_links(one, weights_of(other))


def test_a_light_layer_survives_beside_a_heavy_one():
    network = coupled(from_layers([(0, 1, 2, 1e20), (5, 1, 2, 1e-3)]), relax_limit=1)
    assert weights_of(network)[(5, 1), (5, 2)] == pytest.approx(1)


@pytest.mark.parametrize(
    ("inter", "flags"),
    [
        (False, {"weight_threshold": 0.1, "no_self_links": True}),
        (False, {"directed": True, "multilayer_relax_to_self": True}),
        (False, {"directed": True, "multilayer_relax_by_jsd": True, "weight_threshold": 0.5}),
        (True, {"weight_threshold": 1.0}),
        (True, {"directed": True, "no_self_links": True}),
        (True, {"multilayer_relax_to_self": True}),
    ],
)
def test_states_and_flows_are_infomaps(tmp_path, inter, flags):
    random = np.random.default_rng(len(str(flags)))
    rows = np.column_stack([random.integers(1, (4, 13, 13), (30, 3)), random.choice([0, 0.3, 0.9, 2, 7], 30)])
    text = "*Intra\n" + "".join(f"{a:g} {u:g} {v:g} {w}\n" for a, u, v, w in rows)
    if inter:
        text += "*Inter\n" + "".join(f"{a} {u} {a % 4 + 1} {u % 4}\n" for a, u in random.integers(1, (5, 15), (14, 2)))
    assert_flows_are_infomaps(tmp_path, text, flags)


@pytest.mark.parametrize("more", [{}, {"recorded_teleportation": True}])
def test_a_hop_to_a_state_without_links_loses_its_flow_as_in_infomap(tmp_path, more):
    text = "*Intra\n1 1 2 1\n1 2 3 2\n1 3 1 1\n1 1 3 1\n2 1 1 3\n2 2 3 1\n2 3 1 1\n2 3 2 1\n2 3 4 2\n"
    flags = {"directed": True, "no_self_links": True, "multilayer_relax_to_self": True}
    assert_flows_are_infomaps(tmp_path, text, flags | more)


def assert_flows_are_infomaps(tmp_path, text, flags):
    pytest.importorskip("infomap")
    (tmp_path / "in.net").write_text(text)
    words = [word for name, value in flags.items() for word in (f"--{name.replace('_', '-')}", str(value))]
    command = [sys.executable, "-m", "infomap", "in.net", ".", "--silent", "--no-infomap", "-o", "json"]
    subprocess.run([*command, *(word for word in words if word != "True")], cwd=tmp_path, check=True)
    theirs = json.loads((tmp_path / "in_states.json").read_text())
    with warnings.catch_warnings(action="ignore"):
        result = mapeq.run(tmp_path / "in.net", no_infomap=True, **flags)
    expected = {(node["layerId"], node["id"]): node["flow"] for node in theirs["nodes"]}
    assert result.flows(states=True) == pytest.approx(expected, abs=1e-6)
    assert result.codelength == pytest.approx(theirs["codelength"], abs=1e-5)


@settings(max_examples=50, deadline=None)
@given(ROWS, st.data())
def test_inter_links_follow_the_target_layers_links(rows, data):
    layers = sorted({row[0] for row in rows})
    assume(len(layers) > 1)
    a, b = data.draw(st.permutations(layers))[:2]
    node = data.draw(st.sampled_from([row[1] for row in rows]))
    target = adjacency([row[1:] for row in rows if row[0] == b], 5, True)[node]
    expected = {((a, node), (b, v)): 2.5 * target[v] / target.sum() for v in np.flatnonzero(target).tolist()}
    for layer, u, v, weight in rows:
        expected[(layer, u), (layer, v)] = expected.get(((layer, u), (layer, v)), 0) + weight
    assert_links(coupled(from_layers(rows, inter=[(a, node, b, 2.5)]), "directed"), expected)


def test_options_without_effect_are_reported():
    with pytest.warns(MapeqWarning, match="multilayer_relax_rate .* inter-layer links are given"):
        coupled(from_layers(LAYERS, inter=[(0, 1, 1)]), relax_rate=0.5)
    with pytest.warns(MapeqWarning, match="multilayer_relax_limit .* rate is 0"):
        assert coupled(from_layers(LAYERS), relax_rate=0, relax_limit=2).num_links == 18


def test_bad_combinations():
    with pytest.raises(InputError, match="rate is 1"):
        coupled(from_layers(LAYERS), relax_rate=1, relax_by_jsd=True)
    with pytest.raises(InputError, match="Choose one"):
        coupled(from_layers(LAYERS), relax_by_jsd=True, neighbourhood_coupling=True)


@pytest.mark.parametrize("options", [{}, {"relax_to_self": True}, {"relax_by_jsd": True}])
def test_too_large_an_expansion_is_refused_but_a_limited_one_is_made(monkeypatch, options):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**9)
    network = from_layers([(layer, 1, 2) for layer in range(50_000)])
    with pytest.raises(InputError, match=r"about 5,000,[01]00,000 links.*500\.0 GB.*multilayer_relax_limit"):
        coupled(network, **options)
    assert coupled(network, relax_limit=1, **options).num_links == 299_996


def test_a_large_expansion_that_fits_gets_a_warning(monkeypatch):
    monkeypatch.setattr(size, "MANY_LINKS", 1000)
    network = from_layers([(layer, 1, 2) for layer in range(200)])
    with pytest.warns(MapeqWarning, match="about 80,000 links.*multilayer_relax_limit"):
        assert coupled(network).num_links == 80_000
    with warnings.catch_warnings(action="error"):
        assert coupled(network, relax_limit=5).num_links > 1000


def test_layers_without_weight_leave_no_links():
    network = mapeq.read(io.StringIO("*Intra\n1 1 2 0\n"))
    with pytest.raises(InputError, match="no link"):
        coupled(network)


def test_coupling_loads_no_scipy():
    code = "import sys, mapeq._search.coupling; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
