"""The benchmark networks, and timing in separate processes."""

import gzip
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

CACHE = Path(__file__).parent / ".cache"
"""Unpacked and generated networks, and codelengths that take Infomap long to find. Never a timing."""

# fmt: off
REAL = ("power-grid", "as-22july06", "ctd-chemical-disease", "foldoc", "jcr-2007", "ca-AstroPh", "fashion-mnist-knn15",
        "cit-HepTh", "cytof-jaccard-knn", "string-human-ppi", "cit-HepPh", "golub-coexpression", "amazon-book-users",
        "ego-Twitter", "web-NotreDame")
# fmt: on
DIRECTED = ("foldoc", "cit-HepTh", "cit-HepPh", "web-NotreDame")


class Case(NamedTuple):
    name: str
    path: Path
    options: dict[str, Any]

    def with_options(self, **options: Any) -> "Case":
        """The case with more options; false ones are left out."""
        return self._replace(options={**self.options, **{name: value for name, value in options.items() if value}})

    def count_links(self) -> int:
        return self.path.read_bytes().count(b"\n")


class Figures(NamedTuple):
    seconds: float
    bytes: float
    codelength: float


def data_folder() -> Path | None:
    return Path(os.environ["MAPEQ_DATA"]) if os.environ.get("MAPEQ_DATA") else None


def unpacked(packed: Path) -> Path:
    """A plain copy of a gzip file, since Infomap reads no other."""
    path = CACHE / packed.stem
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        path.with_suffix(".part").write_bytes(gzip.decompress(packed.read_bytes()))
        path.with_suffix(".part").rename(path)
    return path


def generated(links: int) -> Case:
    """A network of mean degree 20 with shuffled ids: 70% of links stay among 100 nodes, 20% among 10,000."""
    path, nodes, step = CACHE / f"planted-{links}.txt", links // 10, 1 << 16
    if path.exists():
        return Case(path.stem, path, {})
    if nodes > 10**8:
        raise ValueError("Ids have at most eight digits, which allows a billion links.")
    # Each id's digits as one word, with zero bytes in front that are dropped from the text.
    padded = np.array([b"%04d" % number for number in range(10_000)]).view("<u4").astype("<u8")
    bare = np.array([str(number).rjust(4, "\0").encode() for number in range(10_000)]).view("<u4").astype("<u8")
    words = (bare[: -(-nodes // 10_000), None] | padded << 32).ravel()[:nodes]
    words[:10_000] = bare[:nodes] << 32
    np.random.default_rng(links).shuffle(words)
    reaches = np.array([100] * 7 + [min(10_000, nodes)] * 2 + [nodes], dtype=np.uint32)

    def text(first: int) -> bytes:
        random, size = np.random.default_rng([links, first]), min(links - first, step)
        sources = random.integers(nodes, size=size, dtype=np.uint32)
        reach = reaches.take(random.integers(10, size=size))
        targets = sources - sources % reach + (random.random(size) * reach).astype(np.uint32)
        rows = np.empty(size, dtype="<u8,S1,<u8,S1")
        rows["f0"], rows["f1"] = words.take(sources), b" "
        rows["f2"], rows["f3"] = words.take(targets, mode="wrap"), b"\n"
        return rows.tobytes().translate(None, b"\0")

    CACHE.mkdir(exist_ok=True)
    with path.with_suffix(".part").open("wb") as file, ThreadPoolExecutor(os.cpu_count()) as pool:
        for wave in range(0, links, 128 * step):
            file.writelines(pool.map(text, range(wave, min(wave + 128 * step, links), step)))
    path.with_suffix(".part").rename(path)
    return Case(path.stem, path, {})


def benchmark_set(large: bool = False) -> list[Case]:
    """The real networks, with road-FLA if `large`, or generated ones without MAPEQ_DATA."""
    folder = data_folder()
    if folder is None:
        print("MAPEQ_DATA is not set, so these are generated networks.")
        return [generated(20_000), generated(200_000).with_options(directed=True), generated(10**6)]
    names = [*REAL, "road-FLA"] if large else REAL
    cases = (Case(name, unpacked(folder / "networks" / f"{name}.txt.gz"), {}) for name in names)
    return [case.with_options(directed=case.name in DIRECTED) for case in cases]


def measure(program: str, case: Case, *, tree: Path | None = None, runs: int = 5, patience: float = 4) -> Figures:
    """The median of up to `runs` fresh processes; no more are started after `patience` seconds."""
    job = json.dumps([program, str(case.path), case.options, tree and str(tree)])
    command = [sys.executable, str(Path(__file__).with_name("contestant.py")), job]
    done: list[Figures] = []
    while len(done) < runs and sum(figures.seconds for figures in done) < patience:
        done.append(Figures(**json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)))
    return median_of(done)


def median_of(runs: Iterable[Figures]) -> Figures:
    return Figures(*map(statistics.median, zip(*runs, strict=True)))


def infomap_cache(case: Case, trials: int) -> Path:
    return CACHE / f"infomap-{case.name}-{'-'.join(sorted(case.options))}-{trials}.txt"


def infomap_best_of(case: Case, trials: int) -> float:
    """Infomap's codelength after many trials, which is the same every time and so is kept."""
    path = infomap_cache(case, trials)
    if not path.exists():
        path.write_text(str(measure("infomap", case.with_options(num_trials=trials), runs=1).codelength))
    return float(path.read_text())


def percent(codelength: float, reference: float) -> float:
    return 100 * (codelength / reference - 1)


def print_row(cells: Iterable[object]) -> None:
    """One row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    print_row(columns)
    print("|---" * len(columns) + "|")
