"""The built page, opened from disk with the network off."""

import csv
import gzip
import io
import json
import re

import networkx as nx
import pytest

import mapeq
from mapeq.view import Page
from support.view import AWKWARD_NAMES, circles, downloaded, settle

TRANSFER = """([name, bytes]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(bytes)], name));
    return transfer;
}"""


@pytest.fixture
def page(built, visit):
    page = visit(built.as_uri(), offline=True)
    wait(page)
    return page


def wait(page, outcome="Done"):
    page.locator("#status", has_text=outcome).wait_for()


def drop(page, name, data, outcome="Done"):
    page.dispatch_event("#text", "drop", {"dataTransfer": page.evaluate_handle(TRANSFER, [name, list(data)])})
    wait(page, outcome)


def map_of(page, title):
    frame = page.locator("#map").element_handle().content_frame()
    frame.wait_for_function("(title) => window.map?.atlas?.title === title", arg=title)
    return frame


def shown_codelength(page):
    return float(re.search(r"Codelength +(\S+) bits", page.text_content("#summary"))[1])


def save(page, name, folder):
    page.get_by_role("tab", name="Summary and files").click()
    saved_as, data = downloaded(page, page.get_by_role("button", name=name))
    assert saved_as == name
    (folder / name).write_bytes(data)
    return folder / name


def as_csv(graph):
    text = io.StringIO()
    csv.writer(text).writerows([("source", "target", "weight"), *graph.edges(data="weight", default=1)])
    return text.getvalue().encode()


def test_it_opens_with_an_example_and_is_small(page, built):
    assert sum(circle["depth"] == 1 for circle in circles(map_of(page, "four-groups.txt"))) == 4
    assert built.stat().st_size < 3e6


def test_drop_a_csv_find_a_node_and_download_files_that_score_as_shown(page, tmp_path):
    graph = nx.les_miserables_graph()
    names = [*(name.replace("\x07", "x") for name in AWKWARD_NAMES), "=1+1", "a, b"]
    nx.relabel_nodes(graph, dict(zip(list(graph)[:8], names, strict=True)), copy=False)
    (network := tmp_path / "a novel.csv").write_bytes(as_csv(graph))
    drop(page, network.name, network.read_bytes())

    frame = map_of(page, network.name)
    assert set(frame.evaluate("map.atlas.names")) == set(graph)
    for name in ("Cosette", names[1]):
        settle(frame)
        frame.fill("#search", name)
        frame.press("#search", "Enter")
        assert name in {circle["name"] for circle in circles(frame)}
        assert name in frame.inner_text("#details")
    assert [each.evaluate("window.ran") for each in (page, frame)] == [None, None]

    expected = mapeq.run(network)
    for name in ("a novel.tree", "a novel_modules.csv"):
        scored = mapeq.score(network, save(page, name, tmp_path))
        assert scored.codelength == pytest.approx(shown_codelength(page), abs=1e-6)
        assert scored.modules(-1) == expected.modules(-1)
    assert mapeq.score(network, save(page, "a novel.clu", tmp_path)).modules() == expected.modules()
    assert '"\'=1+1"' in (tmp_path / "a novel_modules.csv").read_text(encoding="utf-8")


def test_a_large_map_gets_the_links_between_its_nodes_after_those_between_modules(page):
    graph = nx.ring_of_cliques(60, 60)
    page.set_input_files("#file", {"name": "large.csv", "mimeType": "text/csv", "buffer": as_csv(graph)})
    frame = map_of(page, "large.csv")
    frame.wait_for_function("() => !map.atlas.linkNote")
    assert frame.evaluate("map.atlas.linkTarget.length") == graph.number_of_edges() > 100_000
    frame.fill("#search", "3599")
    frame.press("#search", "Enter")
    settle(frame)
    assert frame.evaluate("map.atlas.links.around(map.selected).length") == graph.degree[3599]


def test_every_option_reaches_the_search(page, tmp_path):
    graph = nx.planted_partition_graph(8, 20, 0.3, 0.02, seed=1, directed=True)
    (network := tmp_path / "net.csv.gz").write_bytes(gzip.compress(as_csv(graph)))
    numbers = {"num_trials": 2, "seed": 2**62 + 1, "markov_time": 0.6, "regularization_strength": 0.3}
    page.get_by_text("More options").click()
    for name, value in numbers.items():
        page.fill(f"[name={name}]", str(value))
    page.select_option("[name=directed]", "true")
    page.select_option("[name=effort]", "fast")
    page.check("[name=two_level]")
    page.check("[name=regularized]")
    page.set_input_files("#file", network)
    map_of(page, network.name)
    expected = mapeq.run(network, directed=True, effort="fast", two_level=True, regularized=True, **numbers)
    assert shown_codelength(page) == pytest.approx(expected.codelength, abs=1e-6)
    assert str(numbers["seed"]) in save(page, "net.tree", tmp_path).read_text()


def test_the_automatic_markov_time_and_a_bad_one(page, tmp_path):
    (tmp_path / "net.txt").write_text(page.input_value("#text"))
    page.fill("[name=markov_time]", "soon")
    page.click("#run")
    wait(page, "Failed")
    assert re.fullmatch(r'markov_time is "soon"\. Use a number .* or auto\.', page.inner_text("#error"))
    page.fill("[name=markov_time]", "auto")
    page.click("#run")
    wait(page)
    expected = mapeq.run(tmp_path / "net.txt", markov_time="auto")
    assert shown_codelength(page) == pytest.approx(expected.codelength, abs=1e-6)


def test_bad_input_gets_its_line_and_other_input_a_pointer_to_the_package(page):
    page.fill("#text", "1 2 1\n2 3 1\n3 4 <b>heavy</b>\n4 1 1\n")
    page.click("#run")
    wait(page, "Failed")
    assert re.match(r"network\.txt, line 3: .*<b>heavy</b>", page.inner_text("#error"))
    selected = page.eval_on_selector("#text", "(box) => box.value.slice(box.selectionStart, box.selectionEnd)")
    assert selected == "3 4 <b>heavy</b>"

    drop(page, "net.graphml", "\n".join(nx.generate_graphml(nx.path_graph(3))).encode(), "Failed")
    assert re.match(r"net\.graphml.*package", page.inner_text("#error"))


def test_cancel_keeps_the_last_result_and_another_run_can_follow(page, tmp_path):
    page.fill("[name=num_trials]", "100000")
    drop(page, "net.csv", as_csv(nx.gnm_random_graph(500, 1500, seed=1)), "Searching")
    assert page.is_visible("#progress")
    page.click("#cancel")
    wait(page, "Cancelled")
    assert "codelength" in save(page, "four-groups.tree", tmp_path).read_text()
    page.fill("[name=num_trials]", "")
    page.click("#run")
    assert map_of(page, "net.csv").evaluate("map.atlas.names.length") > 490


@pytest.mark.parametrize(("name", "pack"), [("large.txt", bytes), ("large.txt.gz", gzip.compress)])
def test_running_out_of_memory_is_explained(built, visit, name, pack):
    """The module's memory is kept from growing, which the core meets as it would meet the browser's limit."""
    text = built.read_text(encoding="utf-8")
    start = "onmessage = ({ data: module }) =>"
    fill_memory = """
        const instantiate = WebAssembly.instantiate;
        WebAssembly.instantiate = async (...given) => {
            const instance = await instantiate(...given);
            const { memory, reserve } = instance.exports;
            reserve(1000);
            memory.grow(65536 - memory.buffer.byteLength / 65536);
            return instance;
        };"""
    assert text.count(start) == 1
    page = visit(Page(text.replace(start, json.dumps(fill_memory)[1:-1] + start)))
    page.locator("#status", has_text=re.compile("Done|Failed")).wait_for()
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": pack(b"1 2\n" * 1_000_000)})
    wait(page, "Failed")
    assert re.match(f"{name}.* too large for the browser", page.inner_text("#error"))
