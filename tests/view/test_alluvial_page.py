"""The alluvial page in a browser."""

from collections import Counter

import networkx as nx
import pytest

import mapeq
from mapeq.view import alluvial_page
from support.view import AWKWARD_NAMES, awkward, downloaded, karate, layered, nested, settle, svg_texts

BOXES = """() => alluvial.drawing.boxes.map((boxes) => boxes.map(({block, ...box}) =>
    ({...box, path: block.path, kind: block.kind, name: block.names[0], color: block.color, ...block.size})))"""


def columns(page):
    settle(page)
    return page.evaluate(BOXES)


def paths(page, column=0):
    return [box["path"] for box in columns(page)[column]]


def middle(page, box):
    origin = page.locator("#diagram").bounding_box()
    return origin["x"] + box["x"] + box["w"] / 2, origin["y"] + box["y"] + box["h"] / 2


def test_blocks_and_ribbons_go_by_flow_or_by_count(visit):
    graph = nx.karate_club_graph()
    results = [karate(), mapeq.score(graph, dict(graph.nodes(data="club")))]
    page = visit(alluvial_page(results))
    left, right = (result.modules() for result in results)
    for measure, sizes in (("flow", results[0].flows()), ("count", dict.fromkeys(graph, 1))):
        page.select_option("#measure", measure)
        boxes, expected = columns(page), Counter()
        for node, size in sizes.items():
            expected[str(left[node]), str(right[node])] += size / sum(sizes.values())
        height = sum(box["h"] for box in boxes[0])
        ribbons = page.evaluate("alluvial.drawing.ribbons[0]")
        found = {(boxes[0][r["from"]]["path"], boxes[1][r["to"]]["path"]): r["edges"][0]["h"] / height for r in ribbons}
        assert found == pytest.approx(dict(expected), rel=1e-5)


def test_modules_open_close_and_move_by_pointer_and_by_keys(visit):
    page = visit(alluvial_page([nested(), nested(middle=2)]))
    assert paths(page) == ["1", "2", "3"]
    page.mouse.dblclick(*middle(page, columns(page)[0][1]))
    assert sorted(paths(page)[1:-1]) == ["2:1", "2:2", "2:3"]
    page.click("#close")
    first, _, last = columns(page)[0]
    page.mouse.move(*middle(page, first))
    page.mouse.down()
    page.mouse.move(middle(page, last)[0], middle(page, last)[1] + 5)
    page.mouse.up()
    assert paths(page) == ["2", "3", "1"]
    for key in ("Shift+ArrowUp", "ArrowUp", "Enter"):
        page.keyboard.press(key)
        settle(page)
    assert [path[0] for path in paths(page)] == list("22213")
    page.keyboard.press("Backspace")
    page.click("#down")
    assert paths(page) == ["1", "2", "3"]
    page.select_option("#level", "2")
    assert list(map(len, columns(page))) == [9, 6]


def test_the_modules_beyond_the_limit_are_one_block_that_opens(visit):
    page = visit(alluvial_page([nested(top=5)] * 2, max_modules=2))
    boxes = columns(page)[0]
    assert (boxes[-1]["name"], sum(box["flow"] for box in boxes)) == ("3 more modules", pytest.approx(1))
    page.mouse.dblclick(*middle(page, boxes[-1]))
    assert columns(page)[0][-1]["name"] == "1 more module"


def test_names_colours_and_a_followed_node_go_into_the_svg(visit):
    page = visit(alluvial_page({"<b>then": awkward(), "</script>": awkward()}, title=AWKWARD_NAMES[1]))
    page.mouse.click(*middle(page, columns(page)[0][0]))
    page.fill("#color", "#123456")
    page.uncheck("#everywhere")
    page.fill("#rename", "<i>mine")
    assert [(boxes[0]["color"], boxes[0]["name"] == "<i>mine") for boxes in columns(page)] == [
        ("#123456", True),
        ("#123456", False),
    ]
    page.fill("#search", "<IMG")
    page.press("#search", "Enter")
    settle(page)
    module = awkward().modules()[AWKWARD_NAMES[1]]
    assert page.locator("#details .list .faint").all_inner_texts() == [f"module {module}"] * 2
    texts = svg_texts(page)
    assert {"<b>then", "</script>", "<i>mine"} <= set(texts)
    assert f"The line follows {AWKWARD_NAMES[1]}." in " ".join(texts)
    assert b'fill="#123456"' in downloaded(page, page.locator("#save-svg"))[1]
    assert page.evaluate("[window.ran, document.querySelectorAll('img, b, i').length]") == [None, 0]


def test_layers_in_a_narrow_window(visit, tmp_path):
    page = visit(alluvial_page(layered(tmp_path)))
    page.set_viewport_size({"width": 340, "height": 640})
    page.wait_for_function("() => window.alluvial?.drawing?.width <= 340")
    page.fill("#search", "12")
    page.press("#search", "Enter")
    assert page.locator("#details .list .clip").all_inner_texts() == ["2", "10"]
    assert page.locator("#details .list .faint").first.inner_text() == "absent"
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
