"""Static figures and their colours."""

import io
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mapeq
from mapeq.view import plot
from mapeq.view._layout import place
from mapeq.view.colors import OTHER, PALETTE
from support.view import awkward, karate, nested, overlapping

# Dichromatic vision in linear RGB: red and green project onto one axis, or green and blue do.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
    "deuteranopia": [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
    "tritanopia": [[1, 0.1446, -0.1446], [0, 0.8592, 0.1408], [0, 0.8592, 0.1408]],
}


@pytest.mark.parametrize("vision", VISION)
def test_the_colours_stay_apart(vision):
    srgb = np.array([list(bytes.fromhex(color[1:])) for color in PALETTE]) / 255
    linear = np.where(srgb > 0.04045, ((srgb + 0.055) / 1.055) ** 2.4, srgb / 12.92)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    seen = np.clip(linear @ np.transpose(VISION[vision]), 0, 1)
    x, y, z = np.cbrt(seen @ to_xyz.T / to_xyz.sum(axis=1)).T
    assert pdist(np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])).min() > 10  # in CIELAB, where 2 is just seen


def discs(collection):
    """The centres, radii and hex colours of a collection of circles."""
    from matplotlib.colors import to_hex

    boxes = [path.get_extents() for path in collection.get_paths()]
    centres = np.array([box.get_points().mean(axis=0) for box in boxes])
    return centres, np.array([box.width / 2 for box in boxes]), [to_hex(rgba) for rgba in collection.get_facecolors()]


def test_a_small_network_shows_its_nodes_coloured_by_module(pyplot):
    result, ax = karate(), pyplot.subplots()[1]
    assert result.plot(ax) is ax
    links, nodes = ax.collections
    _, radii, colors = discs(nodes)
    flows = np.array(list(result.flows().values()))
    assert colors == [PALETTE[module - 1] for module in result.modules().values()]
    assert radii**2 / radii.max() ** 2 == pytest.approx(flows / flows.max())
    assert len(links.get_paths()) == 78
    assert len(ax.texts) >= 30


@pytest.mark.parametrize(("level", "count"), [(1, 3), (2, 9), (-1, 9)])
def test_the_module_map_has_areas_by_flow(pyplot, level, count):
    result = nested()
    ax = result.plot(kind="modules", level=level)
    centres, radii, _ = discs(ax.collections[1])
    flows = np.sort(result.tree.flow[result.tree.cut(level)])[::-1]
    assert len(radii) == count
    assert radii**2 / radii[0] ** 2 == pytest.approx(flows / flows[0])
    assert (pdist(centres) > [a + b for a, b in combinations(radii, 2)]).all()
    assert max(result.flows(), key=result.flows().get) in [text.get_text() for text in ax.texts]


def test_a_large_network_shows_its_largest_modules_with_names_apart(pyplot):
    ax = nested(top=40).plot()
    assert len(ax.collections[1].get_paths()) == 30
    assert ax.texts[0].get_text().startswith("The 30 largest of 40 modules")
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert len(boxes) > 20
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_an_overlapping_node_is_a_pie(pyplot):
    assert [wedge.theta2 - wedge.theta1 for wedge in overlapping().plot().patches] == pytest.approx([270, 90])


@pytest.mark.parametrize("kind", ["nodes", "modules"])
def test_awkward_names_and_bare_networks_can_be_drawn(pyplot, kind):
    graphs = [nx.Graph([(1, 1)]), nx.DiGraph([(1, 2)]), nx.Graph({1: [2], 3: [4], 5: []})]
    for result in [awkward(), *map(mapeq.run, graphs)]:
        ax = result.plot(kind=kind)
        ax.figure.savefig(io.BytesIO(), format="svg")
        assert np.isfinite(ax.get_xlim()).all()
        assert ax.texts


@settings(max_examples=40, deadline=None)
@given(st.integers(1, 25), st.floats(0, 1), st.integers(0, 100))
def test_circles_keep_their_room(size, density, seed):
    generator = np.random.default_rng(seed)
    flows = generator.random((size, size)) ** 8 * (generator.random((size, size)) < density)
    space = generator.uniform(0.2, 1.5, size)
    apart = pdist(place(flows, space, generator.integers(0, 3, size)))
    assert (apart >= [0.9 * (a + b) for a, b in combinations(space, 2)]).all()


def test_bad_arguments_are_refused(pyplot):
    with pytest.raises(mapeq.InputError, match="kind is 'map'"):
        karate().plot(kind="map")
    with pytest.raises(mapeq.InputError, match="level=0"):
        karate().plot(level=0)
    with pytest.raises(mapeq.InputError, match="2,001 nodes"):
        mapeq.run(nx.path_graph(2001)).plot(kind="nodes")
    assert pyplot.get_fignums() == []


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_the_largest_nodes_are_named_also_where_it_is_crowded(pyplot):
    result = mapeq.run(nx.barabasi_albert_graph(300, 3, seed=1))
    flows = result.flows()
    assert {str(node) for node in sorted(flows, key=flows.get)[-8:]} <= set(texts(plot(result, kind="nodes")))


def test_positions_labels_colours_and_names(pyplot):
    result = karate()
    positions = {node: (node % 6, node // 6) for node in range(33)}
    ax = plot(result, positions=positions, labels={5: "five $"}, colors={2: "red"}, module_names={2: "Mine $"})
    centres, _, colors = discs(ax.collections[1])
    expected = {place: "#ff0000" if result.modules()[node] == 2 else OTHER for node, place in positions.items()}
    assert dict(zip(map(tuple, centres.round(6).tolist()), colors, strict=True)) == expected
    assert "Left out: 1 of 34 nodes without a position" in texts(ax)[0]
    assert set(texts(ax)[1:]) - {"2"} == {"five $"}
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"2  Mine \$", "2 other modules"]
    ax.figure.savefig(io.BytesIO(), format="svg")


def test_an_array_places_more_nodes_than_are_laid_out_and_modules_stand_at_their_middles(pyplot):
    result = mapeq.score(nx.cycle_graph(2100), {node: node // 700 for node in range(2100)})
    points = np.column_stack([np.arange(2100), np.arange(2100) % 700])
    assert len(plot(result, positions=points, labels=0).collections[1].get_paths()) == 2100
    ax = plot(result, kind="modules", positions=points, module_names={1: "First"})
    assert sorted(discs(ax.collections[1])[0][:, 0]) == pytest.approx([349.5, 1049.5, 1749.5])
    assert {"1", "2", "3", "First"} <= set(texts(ax))


def test_the_second_side_is_squares(pyplot):
    ax = plot(mapeq.run(mapeq.networks.from_bipartite([("a", "x"), ("b", "x"), ("b", "y"), ("c", "y")])))
    assert sorted(len(path.vertices) == 5 for path in ax.collections[1].get_paths()) == [False] * 3 + [True] * 2
    assert ax.get_legend().get_texts()[-1].get_text() == "Second node type"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"positions": np.zeros((3, 2))}, "3 entries for 34 nodes"),
        ({"positions": {0: (1, 2, 3)}}, "two numbers"),
        ({"positions": {"x": (1, 2)}}, "names no node"),
        ({"labels": ["nobody"]}, "names no node"),
        ({"colors": ["no colour"]}, "colors has 'no colour'"),
        ({"module_names": {9: "x"}}, "module 9"),
    ],
)
def test_bad_keywords_are_refused_before_a_figure_is_made(pyplot, keywords, message):
    with pytest.raises(mapeq.InputError, match=message):
        plot(karate(), **keywords)
    assert pyplot.get_fignums() == []
