"""The web app's server, called in process."""

import time

import pytest

from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import OPTIONS
from mapeq._writers import FORMATS
from mapeq.view._web import jobs
from mapeq.view._web.form import describe_form

TRIANGLES = b"1 2\n2 3\n3 1\n4 5\n5 6\n6 4\n3 4\n"


@pytest.fixture
def client(tmp_path, monkeypatch):
    testclient = pytest.importorskip("starlette.testclient")
    from mapeq.view._web.app import create_app

    (tmp_path / "server").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "server"))
    with testclient.TestClient(create_app("secret", 1000), base_url="http://127.0.0.1:8000") as client:
        yield client
    assert list((tmp_path / "server").iterdir()) == []


def ask(client, method, path, name=None, **keywords):
    return client.request(method, path, params={"token": "secret", **({"name": name} if name else {})}, **keywords)


def upload(client, data, name="net.txt"):
    return ask(client, "POST", "/uploads", name, content=data).json()["id"]


def start(client, network, **options):
    return ask(client, "POST", "/runs", json={"network": network, "options": options})


def finish(client, started):
    path = f"/runs/{started.json()['id']}"
    while (status := ask(client, "GET", path).json())["state"] == "running":
        time.sleep(0.01)
    return path, status


def test_every_route_needs_the_token(client):
    run, _ = finish(client, start(client, upload(client, TRIANGLES)))
    for route in client.app.routes:
        path = route.path.replace("/runs/{run}", run).replace("{name}", "net.tree")
        method = "POST" if "POST" in route.methods else "GET"
        for query in ({}, {"token": ""}, {"token": "secre"}, {"token": "sécret"}):
            assert client.request(method, path, params=query).status_code == 403
        assert ask(client, method, path).status_code in (200, 400)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "localhost:9000", "origin": "http://localhost:9000"}, 200),
        ({"host": "other.invalid:8000"}, 403),
        ({"host": "localhost.other.invalid"}, 403),
        ({"host": "other.invalid", "origin": "http://other.invalid"}, 403),
        ({"origin": "http://other.invalid"}, 403),
        ({"origin": "http://127.0.0.1:8001"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(client, headers, status):
    assert ask(client, "GET", "/", headers=headers).status_code == status


def test_uploads_are_limited_also_without_a_declared_length(client, tmp_path):
    assert ask(client, "POST", "/uploads", content=b"1" * 1001).status_code == 413
    assert ask(client, "POST", "/uploads", content=iter([b"1" * 600] * 2)).status_code == 413
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
    assert ask(client, "POST", "/uploads", content=b"1" * 1000).status_code == 200


def test_no_request_names_a_path(client, tmp_path):
    own = tmp_path / "own.txt"
    own.write_bytes(TRIANGLES)
    network = upload(client, b"1 2\n", name="../../../own.txt")
    upload(client, b"1 2\n", name=str(own))
    assert own.read_bytes() == TRIANGLES
    for response in (
        start(client, str(own)),
        start(client, network, cluster_data=str(own)),
        start(client, network, meta_data=str(own)),
    ):
        assert (response.status_code, "not the id of an upload" in response.text) == (400, True)
    assert "no option initial_partition" in start(client, network, initial_partition=str(own)).text
    assert "no option max_bytes" in start(client, network, max_bytes=10**12).text


def test_the_form_has_every_declared_option_once():
    names = [field["name"] for group in describe_form() for field in group["fields"]]
    assert sorted(names) == sorted({*OPTIONS, *READ_OPTIONS} - {"max_bytes"})


@pytest.mark.parametrize(
    "body", [b"", b"[]", b"{}", b'{"network": [], "options": {}}', b'{"network": 1, "options": 2}']
)
def test_malformed_requests_get_a_message(client, body):
    assert ask(client, "POST", "/runs", content=body).status_code == 400


def test_options_columns_and_uploaded_partitions_reach_the_run(client):
    network = upload(client, b"x,y,z\n" + TRIANGLES.replace(b" ", b",").replace(b"\n", b",0\n"), name="net.csv")
    start_from = upload(client, b"1 1\n2 1\n3 2\n4 2\n5 3\n6 3\n", name="start.clu")
    options = {"source": "y", "target": "1", "weight": "none", "seed": str(2**62 + 1), "no_infomap": True}
    run, _ = finish(client, start(client, network, cluster_data=start_from, **options))
    tree = ask(client, "GET", f"{run}/files/net.tree").text
    assert "with 3 top modules" in tree
    assert f"# seed {2**62 + 1}" in tree
    assert "num_trials (--num-trials) is 'many'" in start(client, network, num_trials="many").text


def test_every_format_can_be_downloaded(client):
    run, status = finish(client, start(client, upload(client, TRIANGLES)))
    assert {file["format"] for file in status["files"]} == set(FORMATS)
    for file in status["files"]:
        response = ask(client, "GET", f"{run}/files/{file['name']}")
        assert (response.status_code, file["name"] in response.headers["content-disposition"]) == (200, True)
        assert len(response.content) > 20
    assert ask(client, "GET", f"{run}/files/other.tree").status_code == 404


def test_old_runs_and_uploads_are_let_go(client, tmp_path):
    runs = [finish(client, start(client, upload(client, TRIANGLES)))[0] for _ in range(jobs.KEPT_UPLOADS + 2)]
    assert [ask(client, "GET", run).status_code for run in runs].count(200) == jobs.KEPT_RUNS
    assert len(list(tmp_path.rglob("net.txt"))) == jobs.KEPT_UPLOADS
