"""Time `mapeq.read` on one generated network in each text format, and on real files from $MAPEQ_DATA."""

import os
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import mapeq
from mapeq import _core
from mapeq._base.core import Layout
from mapeq._base.machine import thread_count

ROWS = 1_000_000


def best(call, repeat=3):
    """The shortest time of a call, in milliseconds."""
    return 1e3 * min(timeit.repeat(call, number=1, repeat=repeat))


def write(path, top, row, links):
    path.write_text(top + "".join(row.format(*link) for link in links))
    return path


def main():
    rng = np.random.default_rng(1)
    links = np.column_stack([rng.integers(1, ROWS // 10, (ROWS, 2)), rng.integers(1, 20, ROWS)]).tolist()
    forms = {
        "integer list": ("", "{} {} {}\n"),
        "integer CSV with a header": ("source,target,weight\n", "{},{},{}\n"),
        "named CSV": ("source,target,weight\n", "node {},node {},{}\n"),
        "decimal commas": ("from;to;weight\n", "{};{};{},5\n"),
        "Pajek": (f"*Vertices {ROWS // 10}\n*Edges\n", "{} {} {}\n"),
        "layers": ("*Intra\n", "{2} {0} {1}\n"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder, "links"), "", "{} {}\n", links[:6000])
        whole = best(partial(mapeq.read, path), 200)
        core = best(partial(_core.read_links, path, Layout(), 1 << 28, thread_count()), 200)
        print(f"6,000 links: {whole:.2f} ms, of which Python {whole - core:.2f} ms (target: under 0.5)")
        for name, (top, row) in forms.items():
            print(f"{ROWS:,} links, {name}: {best(partial(mapeq.read, write(path, top, row, links))):.0f} ms")
    for name, target in (
        ("higher-order/wikispeedia-order2.net.gz", " (target: under 100)"),
        ("networks/road-FLA.txt.gz", ""),
    ):
        if "MAPEQ_DATA" in os.environ and (path := Path(os.environ["MAPEQ_DATA"], name)).exists():
            print(f"{path.name}: {best(partial(mapeq.read, path)):.0f} ms{target}")


if __name__ == "__main__":
    main()
