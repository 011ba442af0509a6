"""How one trial scales with threads, size and extreme shapes, and how fast it starts and stops."""

import argparse
import os
import signal
import statistics
import subprocess
import sys
import threading
import time

import numpy as np

import mapeq
from harness import CACHE, Case, benchmark_set, generated, measure, print_head, print_row

ROW_SECONDS = 60
"""Short runs are repeated for about this long, because a shared host changes its speed from second to second."""


def threads() -> None:
    """The serial share follows from Amdahl's law, so it also holds all waiting and contention for memory."""
    print_head(
        "Threads (target: 1.6 times faster on two)",
        "Network",
        "Search",
        "1 thread s",
        "2 threads s",
        "Faster",
        "Quartiles",
        "Serial share",
    )
    for case in (case for case in benchmark_set(large=True) if case.count_links() > 400_000):
        for two_level in (False, True):
            pair = [case.with_options(two_level=two_level, num_threads=count) for count in (1, 2)]
            runs, began = [], time.perf_counter()
            while len(runs) < 5 or time.perf_counter() - began < ROW_SECONDS:
                runs.append([measure("mapeq", side, runs=1) for side in pair])
            one, two = (statistics.median(run.seconds for run in column) for column in zip(*runs, strict=True))
            if len({run.codelength for both in runs for run in both}) > 1:
                raise SystemExit(f"{case.name}: the codelength depends on the threads")
            search = "two-level" if two_level else "multilevel"
            low, gain, high = statistics.quantiles(first.seconds / second.seconds for first, second in runs)
            spread = f"{low:.2f} to {high:.2f}"
            print_row([case.name, search, f"{one:.3f}", f"{two:.3f}", f"{gain:.2f}×", spread, f"{2 / gain - 1:.0%}"])


def sizes(largest: int) -> None:
    print_head(
        "Size (targets: 15 times the time per step, 50 bytes a link)", "Links", "Seconds", "Step", "Bytes a link"
    )
    last = None
    for links in (links for links in (10**6, 10**7, 10**8) if links <= largest):
        found = measure("mapeq", generated(links), runs=15, patience=ROW_SECONDS / 2)
        print_row(
            [
                f"{links:,}",
                f"{found.seconds:.2f}",
                f"{found.seconds / last:.1f}×" if last else "–",
                f"{found.bytes / links:.1f}",
            ]
        )
        last = found.seconds


def weighted() -> None:
    """A generated network with weights of two decimals, read as directed."""
    import polars as pl

    links = 30_000_000
    if not (path := CACHE / f"weighted-{links}.txt").exists():
        table = pl.read_csv(generated(links).path, separator=" ", has_header=False)
        weights = pl.Series("weight", np.random.default_rng(0).integers(1, 1000, links) / 100)
        table.with_columns(weights).write_csv(path, separator=" ", include_header=False)
    print_head("Weighted and directed (target: 48 bytes a link)", "Links", "Seconds", "Bytes a link")
    found = measure("mapeq", Case(path.stem, path, {"directed": True}), runs=1)
    print_row([f"{links:,}", f"{found.seconds:.2f}", f"{found.bytes / links:.1f}"])


def shapes() -> None:
    print_head("Extreme shapes", "Shape", "100,000 links, s", "1,000,000 links, s")
    for name, ends in (
        ("chain", lambda i: (i, i + 1)),
        ("star", lambda i: (0 * i, i + 1)),
        ("pairs", lambda i: (2 * i, 2 * i + 1)),
    ):
        print_row(
            [name, *(f"{mapeq.run(np.column_stack(ends(np.arange(size)))).seconds:.2f}" for size in (10**5, 10**6))]
        )


def latency() -> None:
    script = "import time, numpy; t = time.perf_counter(); import mapeq; print(time.perf_counter() - t)"
    imports = [float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(9)]
    print(f"\nimport mapeq after NumPy: {1000 * statistics.median(imports):.0f} ms (target: 30)")
    path, waits = generated(10**7).path, []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for delay in (0.1, 0.3, 0.6, 1, 1.5, 2, 3, 4):
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        began = time.perf_counter()
        try:
            mapeq.run(path, num_trials=1000)
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - began - delay)
    print(f"longest wait after Ctrl-C on 10 million links: {max(waits):.2f} s (target: 1)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--large", action="store_true", help="go up to 100 million links: 1.6 GB of disk, 4 GB of memory"
    )
    parser.add_argument("--only", choices=["threads", "sizes", "weighted", "shapes", "latency"])
    args = parser.parse_args()
    parts = {
        "threads": threads,
        "sizes": lambda: sizes(10**8 if args.large else 10**7),
        "weighted": weighted,
        "shapes": shapes,
        "latency": latency,
    }
    for name, part in parts.items():
        if args.only == name or (args.only is None and (args.large or name != "weighted")):
            part()


if __name__ == "__main__":
    main()
