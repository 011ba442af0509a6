"""From a path, standard input or a file object to bytes and text: decompression, size limits and decoding."""

import codecs
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import IO, Any, NamedTuple

from mapeq._options.reading import setting
from mapeq.errors import InputError, TooLargeError, warn

__all__ = ["Content", "Source", "is_file", "load", "read_text"]

Source = str | os.PathLike[str] | IO[Any]
"""A path, "-" for standard input, or an open file."""

FREE_EXPANSION = 256 << 20
"""A compressed file may expand to this many bytes, or to `MAX_RATIO` times its size if that is more."""
MAX_RATIO = 100
MAX_LINE = 16 << 20
GZIP = b"\x1f\x8b"
ERROR_CELLS = frozenset(("#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"))
"""What a spreadsheet writes for a formula that failed."""
ERROR_CELL = re.compile(rb"#(?:N/A\b|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!)")
READING_THREADS: ContextVar[int | None] = ContextVar("reading_threads", default=None)
"""The `num_threads` of the call that is reading."""

_CHUNK = 1 << 20
_MAX_NESTING = 3
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip, bzip2, xz or zip",
    b"7z\xbc\xaf": "a 7z archive. Unpack it, or use gzip, bzip2, xz or zip",
    b"Rar!\x1a": "a RAR archive. Unpack it, or use gzip, bzip2, xz or zip",
    b"\x89HDF": "an HDF5 file. Load it in Python and pass the matrix or table",
    b"%PDF-": "a PDF document. Export the data as CSV",
    b"{\\rtf": "a rich text document. Save it as plain text",
}


class Content(NamedTuple):
    """A whole file, unpacked."""

    origin: str
    """The file's name, for messages."""
    data: bytes
    """For text, UTF-8 without a byte-order mark and with LF line ends."""
    kind: str = "text"
    """ "text"; the tables "xlsx", "parquet" and "arrow"; or the matrices "npy", "npz" and "mat"."""
    notes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    """The paths of the Parquet files that are read in place of `data`: one, or those of a folder."""


@contextmanager
def reading_with(num_threads: int | None) -> Iterator[None]:
    """Encode the labels of any table with this many threads."""
    token = READING_THREADS.set(num_threads)
    try:
        yield
    finally:
        READING_THREADS.reset(token)


def is_file(data: object) -> bool:
    """Whether the data are a path, an open file, or a file that is loaded already."""
    return isinstance(data, str | bytes | os.PathLike | Content) or hasattr(type(data), "read") or _is_wrapped(data)


def _is_wrapped(data: object) -> bool:
    """A temporary file hands `read` on to the real one. A data frame may have a column of that name."""
    return not hasattr(data, "columns") and callable(getattr(data, "read", None))


def read_text(path: Source, encoding: str | None = None) -> str:
    """Read a whole text file, decompressed and decoded, with LF line ends.

    Parameters
    ----------
    path
        A path, "-" for standard input, or an open file.
    encoding
        The text encoding. By default UTF-8, UTF-16 and UTF-32 are recognised, and anything else is read as
        Windows-1252 with a warning.
    """
    content = load(path, encoding=encoding)
    if content.kind != "text":
        raise InputError(f"{content.origin} is in {content.kind} format, but text is needed. Save it as text.")
    return content.data.decode()


def load(
    path: Source | Content, *, encoding: str | None = None, sheet: str | None = None, max_bytes: int | None = None
) -> Content:
    """Read a whole file, unpack it and, if it is text, decode it. The options are those of `mapeq.read`."""
    if isinstance(path, Content):
        return path
    if isinstance(path, str | os.PathLike) and (parts := parquet_parts(os.fsdecode(path))):
        return Content(os.fsdecode(path), b"", "parquet", parts=parts)
    origin, data = _read(path, max_bytes)
    if isinstance(data, str):
        data, encoding = data.encode(errors="replace"), "utf-8"
    for _ in range(_MAX_NESTING + 1):
        if data[:4] == b"PAR1" and b"\0" in data:
            return Content(origin, data, "parquet")
        if data.startswith(b"ARROW1\0"):
            return Content(origin, data, "arrow")
        if data.startswith(b"\x93NUMPY"):
            return Content(origin, data, "npy")
        if data.startswith(b"MATLAB ") and b"MAT-file" in data[:30]:
            return Content(origin, data, "mat")
        if not _is_packed(data):
            return _decode(origin, data, encoding)
        data, kind = _unpack(origin, data, sheet, max_bytes)
        if kind:
            return Content(origin, data, kind)
    raise InputError(f"{origin} is packed more than {_MAX_NESTING} times over. Unpack it first.")


def parquet_parts(origin: str) -> tuple[str, ...]:
    """The path if it is a Parquet file, or those below it if it is a folder, without markers such as `_SUCCESS`."""
    path = os.path.expanduser(origin)
    if not os.path.isdir(path):
        return (path,) if origin != "-" and _is_parquet(path) else ()
    parts = []
    for folder, folders, files in os.walk(path):
        if "_delta_log" in folders:
            raise InputError(
                f"{origin} is a Delta table, which keeps the files of its old versions. Pass "
                "polars.read_delta(path), or export it as Parquet."
            )
        folders[:] = [name for name in folders if not name.startswith((".", "_"))]
        paths = [os.path.join(folder, name) for name in files if not name.startswith((".", "_"))]
        parts += [part for part in paths if part.endswith((".parquet", ".parq")) or _is_parquet(part)]
    return tuple(sorted(parts, key=lambda part: re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), part)))


def _is_parquet(path: str) -> bool:
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    with open(path, "rb", buffering=0) as file:
        head = file.read(4096)
    return head[:4] == b"PAR1" and b"\0" in head


def expansion_limit(packed_size: int, max_bytes: int | None) -> int:
    """How many bytes may come out of `packed_size` compressed ones."""
    return max_bytes or max(FREE_EXPANSION, MAX_RATIO * packed_size)


def _read(path: Source, max_bytes: int | None) -> tuple[str, bytes | str]:
    stream: Any = path
    if isinstance(path, str) and path == "-":
        stream, origin = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    elif isinstance(path, str | os.PathLike):
        origin = os.fsdecode(path)
        with open(os.path.expanduser(origin), "rb") as file:
            return origin, _drain(origin, file, max_bytes)
    elif hasattr(path, "read"):
        name = getattr(path, "name", None)
        origin = name if isinstance(name, str) and name else "file"
    else:
        raise InputError(f"Cannot read a {type(path).__name__} as a file. Give a path, '-' or an open file.")
    if isinstance(stream.read(0), bytes):
        return origin, _drain(origin, stream, max_bytes)
    try:
        return origin, stream.read()
    except UnicodeError as error:
        raise InputError(f"{origin} is not text in the encoding it was opened with. Open it with mode 'rb'.") from error


def _drain(origin: str, stream: Any, max_bytes: int | None, packed: IO[bytes] | None = None) -> bytes:
    """Read to the end, but stop as soon as a line, or the expansion of what was taken from `packed`, is too large."""
    whole = io.BytesIO()
    line_start, has_lines, max_line = 0, True, max_bytes or MAX_LINE
    while chunk := stream.read(_CHUNK):
        if not whole.tell():  # JSON, XML and GML may be one line, and binary files have none
            start = chunk[:256].translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()
            documents = (b"{", b"[", b"<", b"graph", b"Creator", b"PAR1", b"ARROW1", b"\x93NUMPY", b"MATLAB ")
            has_lines = not (start.startswith(documents) or _is_packed(chunk))
        if (end := max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))) >= 0:
            line_start = whole.tell() + end + 1
        whole.write(chunk)
        if has_lines and whole.tell() - line_start > max_line:
            line = whole.getvalue().count(b"\n") + 1
            raise InputError(
                f"{origin}, line {line}: the line is longer than the limit of {max_line:,} bytes. Check that this is "
                f"the right file, or raise the limit with {setting('max_bytes')}."
            )
        if packed is not None:
            check_expansion(origin, whole.tell(), packed.tell(), max_bytes)
    return whole.getvalue()


def check_expansion(origin: str, size: int, packed_size: int, max_bytes: int | None) -> None:
    """Refuse a file that unpacks to too much."""
    if size > (limit := expansion_limit(packed_size, max_bytes)):
        raise InputError(
            f"{origin} expands past the limit of {limit:,} bytes. If you trust it, unpack it first or raise the limit "
            f"with {setting('max_bytes')}."
        )


def _is_packed(data: bytes) -> bool:
    is_bzip2 = data[:3] == b"BZh" and data[4:10] in (b"1AY&SY", b"\x17rE8P\x90")
    is_tar = data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]
    return data.startswith((GZIP, b"\xfd7zXZ", b"PK\x03\x04", b"PK\x05\x06")) or is_bzip2 or is_tar


def _unpack(origin: str, data: bytes, member: str | None, max_bytes: int | None) -> tuple[bytes, str | None]:
    """Remove one layer of packing. A workbook or an npz file is a zip archive too: it stays, and its kind is given."""
    packed = io.BytesIO(data)
    faults: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error)
    stream: Any
    try:
        if data.startswith(GZIP):
            import gzip

            stream = gzip.GzipFile(fileobj=packed)
        elif data.startswith(b"BZh"):
            import bz2

            stream = bz2.BZ2File(packed)
        elif data.startswith(b"\xfd7zXZ"):
            import lzma

            faults += (lzma.LZMAError,)
            stream = lzma.LZMAFile(packed)  # noqa: SIM115
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            import lzma
            import zipfile

            faults += (zipfile.BadZipFile, lzma.LZMAError, RuntimeError, UnicodeError, ValueError)
            archive = zipfile.ZipFile(packed)
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if "xl/workbook.xml" in names or (names and all(name.endswith(".npy") for name in names)):
                check_expansion(origin, sum(info.file_size for info in archive.infolist()), len(data), max_bytes)
                return data, "xlsx" if "xl/workbook.xml" in names else "npz"
            if "mimetype" in names or "[Content_Types].xml" in names:
                raise InputError(f"{origin} is an office document that mapeq cannot read. Save it as xlsx or CSV.")
            info = archive.getinfo(_choose_member(origin, names, member))
            check_expansion(origin, info.file_size, len(data), max_bytes)
            stream = archive.open(info)
        else:
            import tarfile

            faults += (tarfile.TarError,)
            tar = tarfile.TarFile(fileobj=packed)
            stream = tar.extractfile(_choose_member(origin, [item.name for item in tar if item.isfile()], member))
        with stream:
            return _drain(origin, stream, max_bytes, packed), None
    except InputError:
        raise
    except faults as error:
        refuse_as_memory(origin, error)
        raise InputError(
            f"{origin} is cut short, damaged or encrypted, and cannot be unpacked ({error}). Copy or download it again."
        ) from error


def refuse_as_memory(origin: str, error: Exception) -> None:
    """Raise if a parser failed for want of memory, which several report as an error of their own."""
    words = (
        r"(?i)out of memory|alloc\w* (?:of size \d+ )?failed|(?:cannot|can't|unable to) allocate|bad_alloc|Error -4 |"
    )
    words += r"failed to launch worker thread"
    if isinstance(error, MemoryError) or re.search(words, str(error)):
        raise TooLargeError(
            f"The memory ran out while reading {origin}. Free some, or read it on a larger machine."
        ) from error


def _choose_member(origin: str, names: list[str], wanted: str | None) -> str:
    base = {name: name.rpartition("/")[2] for name in names}
    shown = [name for name in names if not base[name].startswith(".") and "__MACOSX" not in name]
    found = [name for name in shown if wanted in (name, base[name])]
    if not found and (wanted is None or len(shown) == 1):
        found = [name for name in shown if not base[name].lower().startswith(("readme", "license", "licence"))]
        found = [name for name in found if base[name].startswith("out.")] or found  # KONECT's name for the links
    if not shown:
        raise InputError(f"{origin} is an archive with no files in it. Check that it is the right one.")
    if len(found) != 1:
        raise InputError(f"{origin} holds the files {', '.join(shown[:12])}. Choose one with {setting('sheet')}.")
    return found[0]


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, a pattern of zero bytes or an XML declaration shows."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2048:2].count(0), data[1:2048:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 2048) // 16):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.startswith(b"<?xml") and (declared := re.match(rb"[^>]*encoding\s*=\s*[\"']([\w.-]+)", data[:200])):
        return "utf-8" if declared[1].lower().startswith(b"utf") else declared[1].decode()
    return None


def _decode(origin: str, data: bytes, encoding: str | None) -> Content:
    for start, what in _UNREADABLE.items():
        if data.startswith(start):
            raise InputError(f"{origin} is {what}.")
    notes: tuple[str, ...] = ()
    fault = None
    encoding = encoding or _marked_encoding(data)
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"{origin}: there is no text encoding {encoding!r}. Use a name such as cp1252.") from None
        except UnicodeError as error:
            position = getattr(error, "start", 0)
            line = data.count(b"\n", 0, position) + 1
            fault = f"{origin}, line {line}: the byte 0x{data[position]:02x} is not {encoding or 'UTF-8'} text"
            if encoding:
                raise InputError(f"{fault}. Name the right encoding with {setting('encoding')}.") from None
            # Byte by byte, which also mends UTF-8 with a few stray bytes. The five that Windows-1252 leaves out keep
            # their number, so that different names stay different.
            letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
            text = data.decode(errors="surrogateescape").translate(letters)
            notes = ("Decoded the text as Windows-1252.",)
        data = text.replace("\ufeff", "").encode(errors="replace")  # joined files have marks inside too
    data = data.rstrip(b"\0\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"{origin}, line {line}: a zero byte shows that this is not a text file, or is damaged. Export the data "
            f"as text, or name its encoding with {setting('encoding')}."
        )
    if fault:
        warn(f"{fault}, so the file is read as Windows-1252. If names look wrong, set {setting('encoding')}.")
    return Content(origin, data, "text", notes)


def is_json_lines(content: Content) -> bool:
    """Whether the first two lines are each a whole JSON object, or an array of plain values."""
    record = rb"(?:\{[^\n]*\}|\[[^\n\[{]*\])[ \t]*"
    return content.kind == "text" and bool(re.match(rb"\s*%b\n\s*%b(?:\n|$)" % (record, record), content.data))
