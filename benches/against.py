"""This build against another, for tuning: time and codelength over three seeds, in turns.

    python benches/against.py FOLDER [NETWORK ...]

FOLDER holds the other build's `mapeq` package, as `pip install --no-deps --target FOLDER` leaves it. Infomap's
codelengths are those that `race.py` has kept.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from statistics import geometric_mean, mean, median

from harness import benchmark_set, infomap_best_of, percent, print_head, print_row

SEEDS = (123, 1, 2)


def serve() -> None:
    """Answer each line of a path and options with seconds and bits."""
    import mapeq

    warnings.simplefilter("ignore")
    for line in sys.stdin:
        (path, options), began = json.loads(line), time.perf_counter()
        bits = mapeq.run(path, **options).codelength
        print(json.dumps([time.perf_counter() - began, bits]), flush=True)


def main(folder: str, *names: str) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, __file__, "--serve"]
    builds = [subprocess.Popen(command, env=os.environ | extra, **pipes) for extra in ({}, {"PYTHONPATH": folder})]

    def ask(build: subprocess.Popen[str], *job: object) -> list[float]:
        assert build.stdin and build.stdout
        print(json.dumps(job), file=build.stdin, flush=True)
        return json.loads(build.stdout.readline())

    cases = [case for case in benchmark_set(large=True) if not names or case.name in names]
    for title, two_level in (("Multilevel", False), ("Two-level", True)):
        print_head(title, "Network", "Faster", "Mean codelength", "Worst seed against Infomap")
        rows = []
        for case in (case.with_options(two_level=two_level) for case in cases):
            pairs = [[ask(build, str(case.path), case.options | {"seed": seed}) for build in builds] for seed in SEEDS]
            faster = median(old[0] / new[0] for new, old in pairs)
            change = mean(percent(new[1], old[1]) for new, old in pairs)
            rows.append((faster, change, percent(max(new[1] for new, _ in pairs), infomap_best_of(case, 1))))
            print_row([case.name, f"{faster:.2f}×", f"{change:+.3f}%", f"{rows[-1][2]:+.3f}%"])
        speeds, changes, gaps = zip(*rows, strict=True)
        print_row(["All", f"{geometric_mean(speeds):.2f}×", f"{mean(changes):+.3f}%", f"{max(gaps):+.3f}%"])
    for build in builds:
        build.communicate()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main(*sys.argv[1:])
