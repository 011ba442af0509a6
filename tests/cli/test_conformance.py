"""The codelength of given partitions equals Infomap 2.16's, under every flow model and objective."""

import json

import pytest

from mapeq.cli import main
from support.cli import CASES

ALL = json.loads((CASES / "cases.json").read_text())


@pytest.mark.parametrize("case", ALL, ids=[case["name"] for case in ALL])
def test_codelengths_equal_infomaps(case, monkeypatch, capsys):
    monkeypatch.chdir(CASES)
    flags = ["--no-infomap", "--cluster-data", case["partition"], "-0", "--silent", "--summary-json", "-"]
    assert main([case["network"], ".", *case["args"], *flags]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["codelength"] == pytest.approx(case["codelength"], abs=1e-9)
    assert summary["one_level_codelength"] == pytest.approx(case["one_level_codelength"], abs=1e-9)
