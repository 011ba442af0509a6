"""`mapeq serve` as a process, and its page in a browser."""

import asyncio
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import networkx as nx
import pytest

import mapeq
from support.view import circles, downloaded, karate


@pytest.fixture(scope="module")
def address():
    pytest.importorskip("uvicorn")
    command = [sys.executable, "-m", "mapeq", "serve", "--max-upload", "0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.fullmatch(r"Open (http://127\.0\.0\.1:\d+/\?token=\S{32})\n", server.stdout.readline())[1]
        finally:
            server.send_signal(signal.SIGINT)
            errors = server.communicate(timeout=60)[1]
    assert (server.returncode, "Traceback" in errors) == (0, False)


def run(page, outcome="Done"):
    page.click("#run")
    page.locator("#status", has_text=outcome).wait_for()


def frame(page, name):
    page.frame_locator(f"#{name}").locator("main").wait_for()
    return page.locator(f"#{name}").element_handle().content_frame()


def test_pick_run_explore_and_download(visit, address, tmp_path):
    page = visit(address)
    page.select_option("#example", "nested-triangles.txt")
    page.check("[name=two_level]")
    page.fill("[name=num_trials]", "3")
    run(page)
    (tmp_path / "net.txt").write_text(page.input_value("#text"))
    expected = mapeq.run(tmp_path / "net.txt", two_level=True, num_trials=3)
    assert sum(circle["depth"] == 1 for circle in circles(frame(page, "map"))) == expected.num_top_modules
    assert downloaded(page, frame(page, "map").locator("#save-svg"))[1].startswith(b"<svg")

    page.get_by_role("tab", name="Summary and files").click()
    name, data = downloaded(page, page.get_by_role("button", name="nested-triangles.clu"))
    (tmp_path / name).write_bytes(data)
    assert mapeq.score(tmp_path / "net.txt", tmp_path / name).codelength == pytest.approx(expected.codelength)

    page.get_by_role("tab", name="Coding demo").click()
    frame(page, "demo").click("#step")
    assert frame(page, "demo").inner_text("#modular-bound") == f"{expected.codelength:.3f}"


def test_a_dropped_file_with_markup_in_its_names(visit, address):
    page = visit(address)
    text = "source,target\n<b>a</b>,</script>\n</script>,c\nc,<b>a</b>\n"
    transfer = page.evaluate_handle(
        "(text) => { const t = new DataTransfer(); t.items.add(new File([text], '<i>.csv')); return t; }", text
    )
    page.dispatch_event("#text", "drop", {"dataTransfer": transfer})
    assert page.inner_text("#chosen-name").startswith("<i>.csv")
    run(page)
    assert {circle["name"] for circle in circles(frame(page, "map"))} >= {"<b>a</b>", "</script>", "c"}


def test_an_input_error_shows_with_its_line(visit, address):
    page = visit(address)
    page.fill("#text", "1 2 1\n2 3 1\n3 4 <b>heavy</b>\n4 1 1\n")
    run(page, "Failed")
    assert re.match(r"network\.txt, line 3: .*<b>heavy</b>", page.inner_text("#error"))
    selected = page.eval_on_selector("#text", "(box) => box.value.slice(box.selectionStart, box.selectionEnd)")
    assert selected == "3 4 <b>heavy</b>"

    page.set_input_files("#file", {"name": "large.txt", "mimeType": "text/plain", "buffer": b"1 2\n" * 30_000})
    run(page, "Failed")
    assert "large.txt is larger than 0.1 MB" in page.inner_text("#error")


def test_cancel_ends_a_run_and_another_can_follow(visit, address):
    page = visit(address)
    text = "\n".join(nx.generate_edgelist(nx.gnm_random_graph(500, 1500, seed=1), data=False))
    page.set_input_files("#file", {"name": "net.txt", "mimeType": "text/plain", "buffer": text.encode()})
    page.fill("[name=num_trials]", "1000000")
    run(page, "Searching")
    assert page.is_visible("#progress")
    page.click("#cancel")
    page.locator("#status", has_text="Cancelled").wait_for()
    page.fill("[name=num_trials]", "")
    run(page)
    assert page.is_disabled("#demo-tab")


def test_a_taken_port_is_explained():
    pytest.importorskip("uvicorn")
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(mapeq.InputError, match="Cannot listen"):
        mapeq.view.serve(port=taken.getsockname()[1])


def test_the_automatic_markov_time_and_a_stored_map(visit, address, tmp_path):
    page = visit(address)
    page.select_option("#example", "four-groups.txt")
    page.fill("[name=markov_time]", "auto")
    run(page)
    (tmp_path / "net.txt").write_text(page.input_value("#text"))
    expected = mapeq.run(tmp_path / "net.txt", markov_time="auto")
    assert f"{expected.codelength:.6f} bits" in page.text_content("#summary")

    karate().write(tmp_path / "club.ftree")
    page.set_input_files("#file", tmp_path / "club.ftree")
    page.click("#run")
    page.locator("#notes", has_text="club.ftree is a partition").wait_for()
    page.frame_locator("#map").locator("#details", has_text="club.ftree").wait_for()
    assert sum(circle["depth"] == 1 for circle in circles(frame(page, "map"))) == 3


def test_inside_an_event_loop_the_app_runs_in_the_background():
    pytest.importorskip("uvicorn")

    async def cell():
        return mapeq.view.serve()

    with ThreadPoolExecutor(1) as pool:  # the browser holds this thread's loop
        server = pool.submit(asyncio.run, cell()).result()
    address = urlsplit(server.address)
    try:
        with closing(HTTPConnection(address.netloc, timeout=60)) as connection:
            connection.request("GET", f"/?{address.query}")
            assert b"<title>mapeq</title>" in connection.getresponse().read()
    finally:
        server.stop()
    socket.create_server((address.hostname, address.port)).close()  # the port is free again
