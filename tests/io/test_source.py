"""Unpacking, decoding and the limits."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile

import pytest

import mapeq
from mapeq._tables import source
from support.io import read_text, refusal

LINKS = b"1 2\n2 3\n3 4\n4 5\n"


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(LINKS))))
    network = mapeq.read("-")
    assert (network.num_links, network.origin) == (4, "standard input")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe_is_read_once(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    writer = threading.Thread(target=path.write_bytes, args=(LINKS,))
    writer.start()
    assert mapeq.read(path).num_links == 4
    writer.join()


def test_legacy_code_page_is_named_or_warned_of():
    data = "Łódź Köln\n".encode("cp1250")
    assert read_text(data, encoding="cp1250").labels.tolist() == ["Łódź", "Köln"]
    with pytest.warns(mapeq.MapeqWarning, match="line 1.*--encoding"):
        assert read_text(data).labels[1] == "Köln"
    assert "0xa3" in refusal(data, encoding="utf-8")
    assert "no text encoding" in refusal(data, encoding="klingon")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_cut_archive_is_refused(tmp_path, pack):
    (path := tmp_path / "cut").write_bytes(pack(LINKS * 3)[:-9])
    with pytest.raises(mapeq.InputError, match="cut short"):
        mapeq.read(path)


def test_expansion_stops_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "FREE_EXPANSION", 1 << 20)
    (path := tmp_path / "bomb.gz").write_bytes(gzip.compress(b"1 2\n" * (1 << 19)))
    with pytest.raises(mapeq.InputError, match=r"expands past.*--max-bytes"):
        mapeq.read(path)
    assert mapeq.read(path, max_bytes=1 << 22).num_links == 1 << 19


def test_endless_line_stops_at_the_limit():
    class Endless:
        def read(self, size):
            return b"1" * size

    with pytest.raises(mapeq.InputError, match="line 1: the line is longer"):
        mapeq.read(Endless())


def test_archive_with_several_files_needs_a_choice():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("data/a.txt", LINKS)
        archive.writestr("data/b.txt", "7 8")
    assert "data/a.txt, data/b.txt" in refusal(packed.getvalue())
    assert read_text(packed.getvalue(), sheet="b.txt").labels.tolist() == [7, 8]


def test_konect_archive():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:bz2") as archive:
        for name, data in (("x/README.x", b"Hello"), ("x/meta.x", b"name: x"), ("x/out.x", b"% asym\n" + LINKS)):
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    assert read_text(packed.getvalue()).directed is True


@pytest.mark.parametrize(
    ("data", "says"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text"),
        (b"\xd0\xcf\x11\xe0abc", "xlsx"),
        (b"# x\n", "no rows"),
    ],
)
def test_other_files_are_refused(data, says):
    assert says in refusal(data)
