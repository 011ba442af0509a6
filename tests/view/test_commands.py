"""The subcommands view, demo and alluvial."""

import networkx as nx
import pytest

from mapeq.cli import main
from mapeq.view import Page
from support.view import karate, page_data


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(nx.ring_of_cliques(4, 5), "ring.txt", data=False)
    karate().write("club.ftree")
    return tmp_path


def test_view_searches_a_network_with_the_given_options(folder):
    assert main(["view", "ring.txt", "--directed", "--title", "Ring"]) == 0
    data = page_data(Page((folder / "map.html").read_text(encoding="utf-8")))
    assert (data["title"], data["directed"], len(data["names"])) == ("Ring", True, 20)


def test_view_shows_an_ftree_as_it_is(folder, capsys):
    assert main(["view", "club.ftree", "-o", "club.html", "--seed", "1"]) == 0
    assert "no effect: seed" in capsys.readouterr().err
    assert len(page_data(Page((folder / "club.html").read_text(encoding="utf-8")))["exit"]) == 4


@pytest.mark.parametrize("name", ["club.clu", "club.csv"])
def test_view_shows_a_partition_and_does_not_search_it(folder, capsys, name):
    karate().write(name)
    assert main(["view", name]) == 0
    assert "is a partition" in capsys.readouterr().err
    data = page_data(Page((folder / "map.html").read_text(encoding="utf-8")))
    assert (len(data["exit"]), len(data["names"])) == (4, 34)


def test_view_refuses_a_tree_too_deep_to_show(folder, capsys):
    (folder / "deep.tree").write_text("".join(f'{"1:" * 10_000}{node} 0.5 "{node}" {node}\n' for node in (1, 2)))
    assert main(["view", "deep.tree"]) == 1
    assert "255" in capsys.readouterr().err


def test_alluvial_searches_networks(folder, capsys, pyplot):
    pytest.importorskip("alluvial")
    assert main(["alluvial", "ring.txt", "ring.txt", "--two-level", "--max-modules", "1"]) == 0
    assert "Searching the network ring.txt" in capsys.readouterr().err
    assert "at least 25% of the flow" in (folder / "alluvial.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(("words", "title"), [([], "four-groups.txt"), (["ring.txt", "--no-header"], "ring.txt")])
def test_demo(folder, words, title):
    assert main(["demo", *words]) == 0
    assert f"<title>Coding a walk on {title}</title>" in (folder / "demo.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "sign"), [("a.svg", b">early</text>"), ("a.pdf", b"%PDF"), ("a.PNG", b"\x89PNG"), ("a.html", b"<!doctype")]
)
def test_alluvial(folder, pyplot, name, sign):
    pytest.importorskip("alluvial")
    assert main(["alluvial", "club.ftree", "club.ftree", "--names", "early,late", "-o", name]) == 0
    assert sign in (folder / name).read_bytes()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["view", "missing.ftree"], "missing.ftree: No such file"),
        (["view", "ring.txt", "-o", "ring.txt"], "is an input"),
        (["demo", "ring.txt", "-o", "nowhere/demo.html"], "Cannot write"),
        (["alluvial", "club.ftree", "club.ftree", "-o", "a.jpg"], "End it in .svg"),
        (["view", "ring.txt", "-o", "map.png"], "End the name in .html"),
        (["demo", "-o", "demo.pdf"], "End the name in .html"),
    ],
)
def test_mistakes_get_a_message(capsys, words, message):
    assert main(words) == 1
    assert message in capsys.readouterr().err
