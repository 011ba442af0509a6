"""Named links from CSV, Parquet, pandas and Polars against the same links in a numbered file, from input to result.

Each run is a process of its own. Memory is the peak beyond what the process held before the call, which leaves out the
libraries and the caller's own table. It is read from /proc, so this needs Linux.

    python benches/names.py [LINKS] [RUNS]
"""

import json
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import CACHE, generated, print_head, print_row

FORMS = ("numbered", "CSV", "Parquet", "pandas", "Polars")
TARGET = 1.5


def prepare(links: int) -> dict[str, Path]:
    """The file that each form starts from."""
    import polars as pl

    numbered = generated(links).path
    csv, parquet = CACHE / f"named-{links}.csv", CACHE / f"named-{links}.parquet"
    if not parquet.exists():
        ids = pl.read_csv(numbered, separator=" ", has_header=False, new_columns=["source", "target"])
        named = ids.select(pl.format("user_{}", name).alias(name) for name in ids.columns)
        named.write_csv(csv)
        named.write_parquet(parquet)
    return dict(zip(FORMS, (numbered, csv, parquet, csv, parquet), strict=True))


def resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def run_once(form: str, path: str) -> None:
    import mapeq

    data = path
    if form in ("Parquet", "Polars"):
        import pyarrow.parquet  # noqa: F401
    if form == "pandas":
        import pandas as pd

        data = pd.read_csv(path)
    elif form == "Polars":
        import polars as pl

        data = pl.read_parquet(path)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = resident("VmRSS"), time.perf_counter()
    result = mapeq.run(data)
    seconds, peak = time.perf_counter() - start, resident("VmHWM") - before
    labels = result.network.labels
    names = sum(map(sys.getsizeof, labels)) if labels.dtype == object else 0
    print(json.dumps([seconds, peak - names, result.codelength]))


def main(links: int = 2_000_000, runs: int = 5) -> None:
    paths = prepare(links)
    done = {form: [] for form in FORMS}
    for _ in range(runs):  # in turns, so that a busy moment hits all forms alike
        for form in FORMS:
            command = [sys.executable, __file__, "--once", form, str(paths[form])]
            done[form].append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
    medians = {form: [statistics.median(column) for column in zip(*rows, strict=True)] for form, rows in done.items()}
    title = f"{links:,} links; the target for both ratios is at most {TARGET}"
    print_head(title, "Form", "Seconds", "Ratio", "MB beyond the names", "Ratio", "Bits")
    base_seconds, base_peak, _ = medians["numbered"]
    for form, (seconds, peak, bits) in medians.items():
        ratios = f"{seconds / base_seconds:.2f}", f"{peak / base_peak:.2f}"
        print_row((form, f"{seconds:.3f}", ratios[0], f"{peak / 1e6:.0f}", ratios[1], f"{bits:.4f}"))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        run_once(*sys.argv[2:])
    else:
        main(*map(int, sys.argv[1:]))
