"""Time-respecting paths, snapshots and layers."""

import io
from collections import Counter
from datetime import date, datetime, timedelta
from math import comb

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError, MapeqWarning
from mapeq._base import arrays
from mapeq._base import memory as size
from mapeq.networks import _events as events
from mapeq.networks import from_events, from_layers, from_snapshots
from support.networks import WEIGHTS, assert_links, weights_of

EVENTS = [("A", "B", 1), ("D", "B", 2), ("B", "C", 3), ("B", "E", 3), ("C", "A", 4), ("B", "C", 7)]
NODES = st.integers(0, 3)


def spelled(network):
    return {"".join(source) + target[-1]: weight for (source, target), weight in weights_of(network).items()}


@pytest.mark.parametrize(
    ("max_wait", "expected"),
    [
        (1, {"DBC": 1, "DBE": 1, "BCA": 1}),
        (2, {"DBC": 1, "DBE": 1, "BCA": 1, "ABC": 1, "ABE": 1}),
        (6, {"DBC": 2, "DBE": 1, "BCA": 1, "ABC": 2, "ABE": 1}),
    ],
)
def test_reference_chains(max_wait, expected):
    assert spelled(from_events(EVENTS, max_wait=max_wait)) == expected
    assert spelled(from_events(EVENTS[::-1], max_wait=max_wait)) == expected


@settings(max_examples=100, deadline=None)
@given(st.lists(st.tuples(NODES, NODES, st.integers(-3, 6)), min_size=4, max_size=22), st.integers(1, 9), st.data())
def test_matches_listing_every_chain(rows, max_wait, data):
    order, directed, batch = (
        data.draw(st.integers(2, 4)),
        data.draw(st.booleans()),
        data.draw(st.sampled_from([3, 999])),
    )
    steps = rows + [(v, u, t) for u, v, t in rows if u != v and not directed]
    chains = [((u, v), t) for u, v, t in steps]
    for _ in range(order - 1):
        chains = [
            ((*path, v), t) for path, last in chains for u, v, t in steps if u == path[-1] and 0 < t - last <= max_wait
        ]
    if not chains:
        with pytest.raises(InputError, match="longer max_wait"):
            from_events(rows, max_wait, order, directed=directed)
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(events, "batches", lambda costs: arrays.batches(costs, batch))
        network = from_events(rows, max_wait, order, directed=directed)
    assert weights_of(network) == Counter((path[:-1], path[1:]) for path, _ in chains)


def test_chains_are_counted_without_being_listed():
    rows = [(0, 0, time) for time in range(5000)] + [(1, 1, time) for time in range(8)]
    links = weights_of(from_events(rows, 10**9, order=8))
    assert list(links.values()) == pytest.approx([comb(5000, 8), 1], rel=1e-12)


@pytest.mark.parametrize(
    ("time", "max_wait"),
    [
        (lambda t: t / 10 + 1000, 0.2),
        (lambda t: t + 2**62, 2),
        (lambda t: t * 60, "2min"),
        (lambda t: date(2024, 1, t), timedelta(days=2)),
        (lambda t: f"2024-01-01T0{t}:00:00+02:00", "2 hours"),
        (lambda t: np.datetime64(t, "s"), np.timedelta64(2, "s")),
        (lambda t: pd.Timestamp(2024, 1, t, tz="UTC"), pd.Timedelta(days=2)),
    ],
)
def test_kinds_of_time(time, max_wait):
    rows, expected = [(u, v, time(t)) for u, v, t in EVENTS], spelled(from_events(EVENTS, 2))
    assert spelled(from_events(rows, max_wait)) == expected
    frame = pd.DataFrame(rows, columns=["from", "to", "when"])[["when", "to", "from"]]
    assert spelled(from_events(frame, max_wait)) == expected


def test_a_contact_list_goes_both_ways():
    text = "100 b a X X\n120 c b X Y\n140 a c Y X\n"
    assert spelled(from_events(io.StringIO(text), 20)) == {"abc": 1, "bca": 1}
    assert spelled(from_events(io.StringIO(text), 40, directed=True)) == {"bac": 1}


def test_weights_of_events_are_reported_as_unused():
    with pytest.warns(MapeqWarning, match="each event counts once"):
        from_events([(*event, 2.0) for event in EVENTS], 2)


@pytest.mark.parametrize(
    ("rows", "max_wait", "message"),
    [
        ([], 1, "no rows"),
        ([(1, 2)], 1, "no column for the time"),
        ([(1, 2, 3), (1, 2)], 1, "row 2"),
        ([(1, 2, 3), (1, None, 4)], 1, "row 2 has None"),
        ([(1, 2, 3), (1, 2, float("nan"))], 1, "row 2 has the time nan"),
        ([(1, 2, "01/02/2024")], "1d", "row 1.*year first"),
        ([(1, 2, "2024-01-02"), (1, 2, "2024-01-02T10:00Z")], "1d", "row 2.*time zone"),
        ([(1, 2, date(2024, 1, 1))], 5, "Give a unit"),
        (EVENTS, 0, "max_wait is 0"),
        (EVENTS, "5m", "no length of time"),
        (io.StringIO("1 2 1 100\n2 3 1 101\n"), 1, "third or the fourth"),
        (io.StringIO("1 3 2\n1 2 3\n2 2 1\n4 1 3\n"), 1, "first or the third"),
        (io.StringIO("a b 1\nb c x\n"), 1, "line 2.*'x'"),
    ],
)
def test_bad_events(rows, max_wait, message):
    with pytest.raises(InputError, match=message):
        from_events(rows, max_wait)


def test_too_many_chains_are_refused(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**9)
    rows = [(leaf, 0, 0) for leaf in range(1, 20_001)] + [(0, leaf, 1) for leaf in range(1, 20_001)]
    with pytest.raises(InputError, match=r"400,000,000 links.*snapshots"):
        from_events(rows, 1)


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(NODES, NODES, st.integers(-20, 50), WEIGHTS), min_size=1), st.none() | st.integers(1, 30))
def test_snapshots_add_up_each_window(rows, width):
    first, expected = min(row[2] for row in rows), Counter()
    for u, v, time, weight in rows:
        start = time - (time - first) % (width or 1)
        expected[(start, u), (start, v)] += weight
    assert_links(from_snapshots(rows, width=width), expected)


def test_windows_of_fractions_and_dates():
    rows = [(1, 2, time) for time in (0.1, 0.3, 0.4, 0.7)]
    assert list(mapeq.run(from_snapshots(rows, width=0.1)).modules_by_layer()) == [0.1, 0.3, 0.4, 0.7]
    text = "date,source,target\n2024-03-09,a,b\n2024-03-01,a,b\n2024-03-02,b,c\n"
    found = mapeq.run(from_snapshots(io.StringIO(text), width="1w")).modules_by_layer()
    assert {time: set(nodes) for time, nodes in found.items()} == {
        datetime(2024, 3, 1): set("abc"),
        datetime(2024, 3, 8): set("ab"),
    }


def test_relax_limits_count_snapshots_empty_windows_included():
    def coupled_times(network):
        links = mapeq.run(network, multilayer_relax_limit=1).network.links()
        return {(source[0], target[0]) for source, target, _ in links if source[0] < target[0]}

    rows = [(1, 2, year) for year in (2020, 1990, 2000)]
    assert coupled_times(from_snapshots(rows)) == {(1990, 2000), (2000, 2020)}
    assert coupled_times(from_snapshots(rows, width=10)) == {(1990, 2000)}
    assert coupled_times(from_snapshots({year: [(1, 2)] for *_, year in rows})) == {(1990, 2000), (2000, 2020)}


def test_a_node_that_changes_group_changes_module():
    def cliques(*groups):
        return nx.compose_all(nx.complete_graph(group) for group in groups)

    graphs = [cliques("abcdx", "efgh"), nx.Graph(), cliques("abcd", "efghx")]
    found = mapeq.run(from_snapshots(graphs)).modules_by_layer()
    assert found[0]["x"] == found[0]["a"] == found[2]["a"] != found[2]["e"] == found[2]["x"]


def test_every_form_of_layers_gives_the_same_network():
    rows = [("work", "a", "b", 2.0), ("home", "b", "c", 1.0)]
    frame = pd.DataFrame(rows, columns=["layer", "source", "target", "weight"])
    forms = [
        from_layers(iter(rows)),
        from_layers(frame[["weight", "target", "layer", "source"]]),
        from_layers(frame.to_dict("list")),
        from_layers({"work": nx.Graph([("a", "b", {"weight": 2})]), "home": [("b", "c")]}),
        from_layers(io.StringIO("1 a b 2\n2 b c 1\n"), layer_names=io.StringIO("id label\n1 work\n2 home\n")),
        from_layers(io.StringIO("x;y;n;kind\na;b;2;work\nb;c;1;home\n"), layer="kind"),
    ]
    for network in forms:
        assert weights_of(network) == {((layer, u), (layer, v)): weight for layer, u, v, weight in rows}


def test_undirected_layers_go_both_ways_beside_directed_ones():
    network = from_layers([nx.DiGraph([(1, 2)]), nx.Graph([(1, 2)])])
    assert network.directed
    assert set(weights_of(network)) == {((0, 1), (0, 2)), ((1, 1), (1, 2)), ((1, 2), (1, 1))}


@pytest.mark.parametrize(
    ("layers", "options", "message"),
    [
        ([], {}, "no links"),
        (nx.path_graph(3), {}, "one graph"),
        ([[(1, 2)], [(1, None)]], {}, "layer 1: .*None"),
        ([(1, 2, 3, -1)], {}, "row 1 has weight -1"),
        ([(1, 2, 3), (2, 2, 3)], {"inter": [(1, 9, 2)]}, "no node 9"),
        ([(1, 2, 3), (2, 2, 3)], {"inter": [(1, 2, 1)]}, "to itself"),
        ([(1, 2, 3), (2, 2, 3)], {"layer_names": {1: "a", 2: "a"}}, "distinct names"),
        ([(1, 2, 3), (2, 2, 3)], {"layer_names": ["a", "b"]}, "mapping from layer to name"),
        ([(1, 2, 3)], {"directed": "no"}, "True or False"),
        (io.StringIO("*Intra\n1 1 2\n"), {"layer": 1}, "under headings. Leave out layer"),
        ([(1, 2, 3)], {"layer": 7}, "no column 7"),
        (io.StringIO("a b x\nb c x\nc a y\na c y\nb a y\n"), {}, "first or the third"),
        ([(1, 1, 1, 2, 1), (1, 1, 2, 1, 1)], {"inter": [(1, 1, 2)]}, "between its layers already"),
    ],
)
def test_bad_layers(layers, options, message):
    with pytest.raises(InputError, match=message):
        from_layers(layers, **options)


def test_snapshots_under_headings_are_read_as_layers():
    text = '*Vertices\n1 "a"\n2 "b"\n3 "c"\n*Intra\n1 1 2 5\n2 2 3 1\n'
    assert weights_of(from_snapshots(io.StringIO(text))) == {((1, 1), (1, 2)): 5, ((2, 2), (2, 3)): 1}


def test_a_period_counts_as_its_start():
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "time": pd.PeriodIndex(["2020-03", "2020-01"], freq="M")})
    assert list(mapeq.run(from_snapshots(frame)).modules_by_layer()) == [datetime(2020, 1, 1), datetime(2020, 3, 1)]


def test_bad_snapshots_and_results():
    with pytest.raises(InputError, match="is a graph"):
        from_events(nx.path_graph(3), 1)
    with pytest.raises(InputError, match="True or False"):
        from_events(EVENTS, 1, directed="no")
    with pytest.raises(InputError, match="larger width"):
        from_snapshots([(1, 2, 0), (1, 2, 10**12)], width=1)
    with pytest.raises(InputError, match="no layers"):
        mapeq.run([(1, 2)]).modules_by_layer()
