"""The navigator in a browser."""

import io
import math
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import pytest

import mapeq
from mapeq.view import Page
from support.view import AWKWARD_NAMES, awkward, circles, downloaded, karate, nested, overlapping, settle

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
