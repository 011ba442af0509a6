import pytest

from mapeq._search.shards import sources, text
from support.shards import planted_rows, write_rows


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(text, "PART_BYTES", 12_000)
    monkeypatch.setattr(text, "_HEAD_BYTES", 9000)
    monkeypatch.setattr(sources, "PART_ROWS", 2000)


@pytest.fixture
def path(tmp_path):
    return write_rows(tmp_path / "links.txt", planted_rows())
