import pandas as pd
import pytest

import mapeq
from mapeq.analysis import significance_clustering
from mapeq.cli import main
from support.analysis import KARATE, karate, noisy_network


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "karate.txt").write_text("".join(f"{u} {v}\n" for u, v in KARATE))
    (tmp_path / "noisy.txt").write_text("".join(f"{u} {v} {weight}\n" for u, v, weight in noisy_network()))
    karate().write(tmp_path / "best.clu")
    return tmp_path


def test_landscape(folder, capsys):
    assert main(["landscape", "karate.txt", "out", "-2", "--threshold", "0.05"]) == 0
    assert "Complete" in capsys.readouterr().out
    assert pd.read_csv("out/karate_landscape.csv").codelength[0] == pytest.approx(4.311792646)
    assert mapeq.score("karate.txt", "out/karate_best.tree").codelength == pytest.approx(4.311792646)
    assert (folder / "out/karate_landscape.png").read_bytes().startswith(b"\x89PNG")


def test_significance(folder):
    assert (
        main(["significance", "noisy.txt", "-2", "--num-samples", "20", "--confidence", "0.8", "--plot", "none"]) == 0
    )
    expected = significance_clustering("noisy.txt", two_level=True, num_samples=20, confidence=0.8)
    nodes = pd.read_csv("noisy_significance.csv")
    assert set(nodes.node[~nodes.in_core]) == expected.insignificant() != set()
    assert pd.read_csv("noisy_significance_modules.csv").core_size.tolist() == list(map(len, expected.cores()))
    marked = [line for line in (folder / "noisy_significance.stree").read_text().splitlines() if ";" in line]
    assert {int(line.split()[-1]) for line in marked} == expected.insignificant()


def test_centrality_of_a_given_partition(folder):
    assert main(["centrality", "karate.txt", "-c", "best.clu", "--no-infomap", "--plot", "none"]) == 0
    first = pd.read_csv("karate_centrality.csv").iloc[0]
    assert (first.node, first.centrality) == pytest.approx((33, 0.138683063))


def test_predict(folder, capsys):
    given = ["predict", "karate.txt", "-c", "best.clu", "--no-infomap", "--plot", "none"]
    assert main([*given, "--node", "16", "--node", "0", "-k", "2"]) == 0
    table = pd.read_csv("karate_predictions.csv")
    assert table.source.tolist() == [16, 16, 0, 0]
    assert set(table.target[:2]) == {4, 10}

    (folder / "pairs.csv").write_text("source,target\n33,0\n0,33\n")
    assert main([*given, "--pairs", "pairs.csv"]) == 0
    assert pd.read_csv("karate_predictions.csv").distance.tolist() == pytest.approx([6.385431037, 6.297968196])

    assert main([*given, "--node", "nobody"]) == 1
    assert "There is no node 'nobody'" in capsys.readouterr().err
