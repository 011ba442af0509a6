import csv
import importlib.util

import pytest

from mapeq.cli import main
from support.applications import NINE_NODES, as_text, blocks, occurrences


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = {f"g{feature}": column for feature, column in enumerate(blocks(60, 2, 6, 0.7).T)}
    (tmp_path / "records.csv").write_text(as_text(occurrences()) + ",1,1\n")
    (tmp_path / "samples.csv").write_text(as_text({"id": range(60), **samples}))
    (tmp_path / "links.txt").write_text("".join(f"{u} {v}\n" for u, v in NINE_NODES))


def column(path, name):
    with open(path, encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_bioregions(tmp_path, capsys):
    pytest.importorskip("shapely")
    pytest.importorskip("matplotlib")
    assert main(["bioregions", "records.csv", "out", "--max-cell-size", "2", "--no-patch", "-N", "2"]) == 0
    printed = capsys.readouterr()
    assert "2 bioregions" in printed.out
    assert (printed.out + printed.err).count("1 record without a species") == 1
    endings = {"regions.csv", "cells.csv", "species.csv", "regions.geojson", "map.png"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == {f"records_{ending}" for ending in endings}
    assert column("out/records_regions.csv", "records") == ["400", "400"]
    assert (tmp_path / "out/records_map.png").read_bytes().startswith(b"\x89PNG")


def test_correlations(tmp_path):
    pytest.importorskip("matplotlib")
    assert main(["correlations", "samples.csv", "--grid", "0.1,0.4", "--ignore", "id", "--plot", "svg"]) == 0
    modules = column("samples_modules.csv", "module")
    assert sorted([modules[:6], modules[6:]]) == [["1"] * 6, ["2"] * 6]
    assert column("samples_savings.csv", "threshold") == ["0.1", "0.4"]
    assert "<svg" in (tmp_path / "samples_savings.svg").read_text()


def test_soft(capsys):
    assert main(["soft", "links.txt", "--max-modules", "2", "--plot", "none", "--out-name", "x", "--silent"]) == 0
    assert column("x_soft.csv", "node").count("5") == 2
    assert capsys.readouterr() == ("", "")


def test_outputs_without_their_packages_are_left_out(tmp_path, monkeypatch, capsys):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name in ("shapely", "matplotlib") else find(name)
    )
    assert main(["bioregions", "records.csv", "out"]) == 0
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".csv"}
    assert "mapeq[geo]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["bioregions", "absent.csv"], "absent.csv"),
        (["bioregions", "samples.csv"], "--species"),
        (["bioregions", "records.csv", "links.txt"], "links.txt"),
        (["correlations", "samples.csv", "--grid", "low"], "list of numbers"),
        (["soft", "links.txt", "--max-modules", "0"], "whole number from 1"),
    ],
)
def test_faults_are_messages(capsys, words, message):
    assert main(words) != 0
    assert message in capsys.readouterr().err
