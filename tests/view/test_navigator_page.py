"""The navigator in a browser."""

import io
import math
import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import mapeq
from mapeq._writers.links import sibling_links
from mapeq._writers.summary import advice
from mapeq.view import Page, explore
from mapeq.view.colors import PALETTE
from support.view import (
    AWKWARD_NAMES,
    awkward,
    circles,
    downloaded,
    karate,
    layered,
    nested,
    overlapping,
    settle,
    svg_texts,
)

SVG = "{http://www.w3.org/2000/svg}"


def point(page, circle):
    box = page.locator("#map").bounding_box()
    return box["x"] + circle["x"], box["y"] + circle["y"]


def find(page, text):
    settle(page)
    page.fill("#search", text)
    page.press("#search", "Enter")
    settle(page)


def test_areas_borders_and_names_follow_the_flow(visit):
    result = karate()
    page = visit(result.explore(title="The club"))
    modules = [circle for circle in circles(page) if circle["depth"] == 1]
    flows, exits = result.tree.flow[1:], result.tree.exit[1:]
    assert page.title() == "The club"
    assert [module["r"] ** 2 / modules[0]["r"] ** 2 for module in modules] == pytest.approx(flows / flows[0], rel=1e-5)
    assert [(module["r"] / module["core"]) ** 2 - 1 for module in modules] == pytest.approx(exits / flows, rel=1e-5)
    for module, members in zip(modules, result.communities(), strict=True):
        assert module["name"].startswith(f"{max(members, key=result.flows().get)}, ")


def test_zoom_opens_modules_down_to_the_nodes_and_the_breadcrumb_leads_back(visit):
    page = visit(nested(top=24).explore(title="Rings"))
    start = circles(page)
    assert {circle["depth"] for circle in start} == {1}

    page.mouse.move(*point(page, start[0]))
    page.mouse.wheel(0, -700)
    page.wait_for_function("() => map.scene.circles.some((circle) => circle.isOpen)")
    submodule = next(circle for circle in circles(page) if circle["depth"] == 2)
    page.mouse.dblclick(*point(page, submodule))
    close = circles(page)
    assert {f"n23-2-{c}" for c in range(5)} <= {circle["name"] for circle in close if not circle["isModule"]}
    assert sum(circle["depth"] == 1 for circle in close) < 4  # the others are out of view
    assert page.locator("#breadcrumb button").count() == 3
    assert "Module 1:1" in page.inner_text("#details")

    page.get_by_role("button", name="Rings").click()
    assert circles(page) == start


def test_dragging_pans_or_moves_the_selected_circle(visit):
    page = visit(nested(top=24).explore())

    def drag_first_circle():
        before = circles(page)
        x, y = point(page, before[0])
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 20, y, steps=2)
        page.mouse.up()
        return [round(new["x"] - old["x"]) for old, new in zip(before, circles(page), strict=True)]

    assert drag_first_circle() == [20] * 24
    page.mouse.click(*point(page, circles(page)[0]))
    assert drag_first_circle() == [20] + [0] * 23


def test_search_goes_to_a_node(visit):
    result = nested(top=24)
    page = visit(result.explore())
    page.emulate_media(reduced_motion="no-preference")  # so that the view glides there
    find(page, "N3-1-4")
    assert "n3-1-4" in [circle["name"] for circle in circles(page)]
    assert page.inner_text("#details h2") == "n3-1-4"
    assert f"{100 * result.flows()['n3-1-4']:.2f}%" in page.inner_text("#details")
    page.fill("#search", "n3-1")
    assert page.locator("#results .list button").count() == 5
    page.fill("#search", "nobody")
    assert "No node" in page.inner_text("#results")


def test_siblings_never_overlap_and_stay_in_their_module(visit):
    graph = nx.disjoint_union(nx.barabasi_albert_graph(600, 2, seed=1), nx.star_graph(60))
    page = visit(mapeq.score(graph, {node: 1 + (node >= 600) for node in graph}).explore())
    settle(page)
    for module in (1, 2):
        layout = page.evaluate("(m) => Object.values(map.atlas.layout(m)).map((values) => [...values])", module)
        discs = list(zip(*layout, strict=True))
        assert max(math.hypot(x, y) + r for x, y, r in discs) <= 1
        assert all(math.dist(a[:2], b[:2]) >= a[2] + b[2] for a, b in combinations(discs, 2))


@pytest.mark.parametrize("directed", [False, True])
def test_export(visit, directed):
    image = pytest.importorskip("PIL.Image")
    graph = nx.DiGraph([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4), (3, 4), (5, 2)])
    page = visit(mapeq.score(graph, {node: 1 + (node > 3) for node in graph}, directed=directed).explore())
    settle(page)
    name, data = downloaded(page, page.locator("#save-svg"))
    figure = ElementTree.fromstring(data)
    assert name == "map.svg"
    assert {text.text for text in figure.iter(f"{SVG}text")} >= set("123456")
    curved = ["Q" in path.get("d") for path in figure.iter(f"{SVG}path")]
    assert curved == ([True] * 8 if directed else [False] * 7)

    name, data = downloaded(page, page.locator("#save-png"))
    picture = image.open(io.BytesIO(data)).convert("RGB")
    assert (name, picture.width) == ("map.png", 3 * int(figure.get("width")))
    assert (0x00, 0x72, 0xB2) in [color for _, color in picture.getcolors(1 << 24)]


def test_an_overlapping_node_is_a_pie_in_each_module(visit):
    page = visit(overlapping().explore())
    assert [circle["name"] for circle in circles(page) if circle["isPie"]] == ["hub", "hub"]
    find(page, "hub")
    shares = page.locator("#details section", has_text="Shared by 2 modules").locator(".list .faint")
    assert shares.all_inner_texts() == ["75.0%", "25.0%"]


def test_markup_in_names_stays_text(visit):
    title = "</title><b>{title}"
    page = visit(awkward().explore(title=title))
    assert page.title() == title
    for name in AWKWARD_NAMES[:-1]:
        find(page, name)
        assert page.text_content("#details h2") == name
    page.click("#fit")
    settle(page)
    figure = ElementTree.fromstring(downloaded(page, page.locator("#save-svg"))[1])
    assert "<!--<script>" in [text.text for text in figure.iter(f"{SVG}text")]
    assert page.evaluate("[window.ran, document.images.length, document.scripts.length]") == [None, 0, 2]


def test_inline_in_a_notebook(visit):
    page = visit(Page(f'<!doctype html><link rel="icon" href="data:,">{awkward().explore()._repr_html_()}'))
    frame = page.locator("iframe").element_handle().content_frame()
    assert {circle["name"] for circle in circles(frame)} >= set(AWKWARD_NAMES)


def test_one_module_without_links_between_its_nodes(visit):
    page = visit(mapeq.run(nx.Graph([("only", "only")])).explore())
    assert [(circle["name"], circle["isModule"]) for circle in circles(page)] == [("only", True), ("only", False)]


def fills(page):
    """The colour of each node's circle."""
    settle(page)
    script = """() => map.scene.circles.filter(({item}) => !map.atlas.isModule(item))
        .map(({item, fill}) => [map.atlas.name(item), fill])"""
    return dict(page.evaluate(script))


def test_a_selected_node_shows_all_its_links_and_the_page_says_what_it_leaves_out(visit):
    graph = nx.les_miserables_graph()
    page = visit(mapeq.run(graph).explore())
    settle(page)
    assert re.search("Flow model\\s+undirected", page.inner_text("#details"))
    page.fill("#links", "-3")
    settle(page)
    assert re.search(r"Drawn: \d+ of the \d+ links", page.inner_text("#caption"))
    find(page, "Valjean")
    page.get_by_role("button", name="Show more").click()
    listed = page.locator("#details section", has_text="36 links").locator(".list .clip").all_inner_texts()
    assert sorted(listed) == sorted(graph["Valjean"])
    assert "Dark: 36 links of the selected node" in " ".join(svg_texts(page))


def test_links_to_other_modules_are_drawn(visit):
    page = visit(karate().explore())
    hub = next(circle for circle in circles(page) if circle["name"] == "2")
    page.mouse.click(*point(page, hub))
    settle(page)
    assert page.evaluate("map.scene.spokes.length") == nx.karate_club_graph().degree(2)


@pytest.mark.parametrize("directed", [False, True])
def test_links_between_siblings_are_those_of_the_ftree(visit, directed):
    paths = {node: [(1, 1), (1, 2), (2,), (3, 1, 1), (3, 1, 2), (3, 2)][node % 6] for node in range(30)}
    result = mapeq.score(nx.gnp_random_graph(30, 0.3, seed=1, directed=directed), paths)
    page = visit(result.explore())
    settle(page)
    expected = sibling_links(result)
    script = "() => [...map.atlas.exit.keys()].map((m) => [...map.atlas.links.within(m).flow])"
    for found, flows in zip(page.evaluate(script), np.split(expected.flow, expected.starts[1:-1]), strict=True):
        assert found == pytest.approx(sorted(flows, reverse=True), rel=1e-5)


def test_notes_and_advice_are_shown(visit):
    result = replace(mapeq.run(nx.complete_graph(6)), notes=(AWKWARD_NAMES[1],))
    page = visit(result.explore())
    settle(page)
    assert AWKWARD_NAMES[1] in page.inner_text("#details")
    assert advice(result)[0] in page.inner_text("#details")


def test_colours_highlights_and_names_go_into_the_svg(visit):
    kinds = dict(zip(AWKWARD_NAMES, ["<b>x", "y&"] * 3, strict=True))
    page = visit(explore(awkward(), attributes={"<i>kind": kinds}, module_names={2: "Given"}))
    page.select_option("#color", label="<i>kind")
    assert fills(page) == {name: PALETTE[kind == "y&"] for name, kind in kinds.items()}

    page.fill("#highlight", f"{AWKWARD_NAMES[0]}\n{AWKWARD_NAMES[3].upper()}\n<u>nobody, no one")
    assert {name for name, fill in fills(page).items() if fill in PALETTE} == {AWKWARD_NAMES[0], AWKWARD_NAMES[3]}
    assert page.inner_text("#highlighted") == "2 nodes highlighted. Not found (2): <u>nobody, no one"

    page.locator("#details .list button", has_text="1 · ").first.click()
    page.fill("#rename", "<img src=x> & co")
    page.click("#fit")
    settle(page)
    texts = svg_texts(page)
    assert {"<i>kind", "<b>x", "y&", "<img src=x> & co", "Given"} <= set(texts)
    assert "2 highlighted nodes" in " ".join(texts)
    assert page.evaluate("[window.ran, document.querySelectorAll('img, b, i, u').length]") == [None, 0]


def test_numbers_get_a_ramp_of_colours(visit):
    page = visit(explore(karate(), attributes={"age": {node: node / 2 for node in range(33)}}))
    page.select_option("#color", label="age")
    page.fill("#detail", "2")
    assert [fills(page)[node] for node in ("0", "32")] == ["#440154", "#fde725"]
    assert page.inner_text("#key").split() == ["age", "0", "4", "8", "12", "16", "no", "value"]


def test_a_layer_shows_only_its_nodes_and_links(visit, tmp_path):
    page = visit(layered(tmp_path).explore())
    page.fill("#detail", "2")
    assert len(fills(page)) == 12
    page.select_option("#layer", label="2")
    assert set(fills(page)) == set("12345678")
    assert "links of layer 2;" in " ".join(svg_texts(page))
    find(page, "5")
    assert sorted(page.locator("#details section", has_text="3 links out").locator(".clip").all_inner_texts()) == list(
        "678"
    )


def test_search_ignores_case_and_accents(visit):
    names = ["Zoë", "ŁÓDŹ", "Tromsø", "Straße", "Jose\u0301", "Zoe"]
    page = visit(mapeq.run(nx.path_graph(names)).explore())
    for query, name in zip(["Zoë", "lodz", "TROMSO", "strasse", "josé", "Zoe"], names, strict=True):
        find(page, query)
        assert page.text_content("#details h2") == name


def test_the_keyboard_alone_selects_enters_renames_and_finds(visit):
    page = visit(nested(top=24).explore())
    settle(page)
    page.focus("#map")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
            settle(page)
        return page.inner_text("#details h2 + p")

    assert press("n", "n", "n", "p") == "Module 2"
    assert press("Enter", "n") == "Module 2:2"
    assert press("Enter") == "Node in module 2:2"
    assert press("Escape", "F2", "Z") == "Module 2:2"
    assert page.inner_text("#breadcrumb button:last-child") == "Z"
    page.focus("#map")
    assert press("Home", "/", "n", "0", "-", "ArrowDown", "Enter").startswith("Node in module 24:")


def test_a_dark_and_narrow_window_saves_a_light_figure(visit):
    page = visit(karate().explore())
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 340, "height": 640})
    page.wait_for_function(
        "() => map.camera.width <= 340 && map.canvas.getContext('2d').getImageData(0, 0, 1, 1).data[0] < 40"
    )
    assert all(circle["r"] <= circle["x"] <= 340 - circle["r"] for circle in circles(page))
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    figure = downloaded(page, page.locator("#save-svg"))[1].decode()
    assert 'fill="white"' in figure
    assert "#161b22" not in figure


def test_the_slider_shows_the_map_at_each_scale(visit):
    scales = mapeq.analysis.scales(nx.relabel_nodes(nx.ring_of_cliques(8, 4), dict(enumerate(AWKWARD_NAMES))))
    page = visit(scales.explore())

    def shows(row):
        page.locator("#reading", has_text=f"Markov time {scales.times[row]:.3g}:").wait_for()
        return sum(circle["depth"] == 1 for circle in circles(page)) == scales.num_modules[row]

    assert shows(scales.stable_rows[0])
    for key, row in (("End", -1), ("Home", 0)):
        page.press("#scale", key)
        assert shows(row)
    page.get_by_role("button", name="(best)").click()
    assert shows(scales.stable_rows[0])
    find(page, AWKWARD_NAMES[1])
    assert page.text_content("#details h2") == AWKWARD_NAMES[1]
