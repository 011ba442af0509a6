"""`mapeq build`."""

import json

import pytest

import mapeq
from mapeq import networks
from mapeq.cli import main

FILES = {
    "paths": "a b c a b\nb a c b a\nd e c d e\ne d c e d\n",
    "events": "source,target,time\na,b,1\nb,c,2\nc,a,3\na,b,4\nd,e,1\ne,d,2\nd,e,3\n",
    "layers": "1 1 2\n1 2 3\n1 1 3\n2 3 4\n2 4 5\n2 3 5\n",
    "groups": "a b c\nc d e\na b\nd e\n",
    "links": "1 2\n1 3\n2 3\n3 4\n3 5\n4 5\n",
    "labels": "1 x\n2 x\n3 x\n4 y\n5 y\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / f"{name}.txt").write_text(text)


def codelength(capsys, words):
    assert main([*words.split(), "--summary-json", "-", "--silent"]) == 0
    return json.loads(capsys.readouterr().out)["codelength"]


@pytest.mark.parametrize(
    ("words", "builder", "keywords"),
    [
        ("paths paths.txt --order 3", "from_paths", {"order": 3}),
        ("events events.txt --max-wait 1 --undirected", "from_events", {"max_wait": 1, "directed": False}),
        ("snapshots events.txt --width 2 -d", "from_snapshots", {"width": 2, "directed": True}),
        ("layers layers.txt", "from_layers", {}),
        ("hypergraph groups.txt --representation similarity --no-lazy", "from_hypergraph",
         {"representation": "similarity", "lazy": False}),
        ("hypergraph groups.txt --representation bipartite", "from_hypergraph", {"representation": "bipartite"}),
        ("bipartite links.txt --source 2", "from_bipartite", {"source": 2}),
        ("biased-walk links.txt --q 4 --max-loss 0.1", "biased_walk", {"q": 4, "max_loss": 0.1}),
        ("metadata-walk links.txt --labels labels.txt", "metadata_walk", {"labels": "labels.txt"}),
    ],
)  # fmt: skip
def test_matches_python_and_writes_files_that_read_back(capsys, tmp_path, words, builder, keywords):
    result = mapeq.run(getattr(networks, builder)(words.split()[1], **keywords))
    found = codelength(capsys, f"build {words} out --out-name x -o tree,states")
    assert found == pytest.approx(result.codelength)
    tree = "out/x_states.tree" if result.network.states else "out/x.tree"
    assert codelength(capsys, f"build {words} -0 --no-infomap -c {tree}") == pytest.approx(found)
    again = codelength(capsys, f"out/x_states.net -0 -N 5 --flow-model {result.options['flow_model']}")
    assert again == pytest.approx(found)


def test_notes_and_files_are_reported(capsys):
    assert main(["build", "paths", "paths.txt", "--num-states", "6", "-o", "clu,states"]) == 0
    printed = capsys.readouterr().out
    assert "lumped to 6" in printed and "paths_states.clu" in printed and "--flow-model rawdir" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("events events.txt", "needs --max-wait"),
        ("metadata-walk links.txt", "needs --labels"),
        ("paths paths.txt --width 3", "--width does not apply to paths"),
        ("paths paths.txt --source 1", "--source does not apply to paths"),
        ("paths missing.txt", "no such file"),
        ("trees paths.txt", "invalid choice"),
    ],
)
def test_mistakes_get_a_message(capsys, words, message):
    assert main(["build", *words.split()]) != 0
    assert message in capsys.readouterr().err
