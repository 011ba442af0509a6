"""The search in shards: its codelengths, its time and memory, a cluster of small workers, and a billion links."""

import argparse
import json
import subprocess
import sys
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import harness
import mapeq
from contestant import memory
from harness import Case, percent, print_head, print_row
from mapeq._search.shards import disk, running


def shuffled(case: Case) -> Case:
    """The case with its ids permuted, so that they say nothing of the modules."""
    path = harness.CACHE / f"shuffled-{case.name}.txt"
    if not path.exists():
        network = mapeq.read(case.path)
        ids = np.random.default_rng(0).permutation(network.num_nodes)
        columns = [ids[network.sources], ids[network.targets], *[network.weights] * (network.weights is not None)]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        path.with_suffix(".part").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
        path.with_suffix(".part").rename(path)
    return Case(path.stem, path, case.options)


def quality(args: argparse.Namespace) -> None:
    """The benchmark set with shuffled ids in 8 shards, against the search in memory and one trial of Infomap."""
    print_head("Codelengths in 8 shards", "Network", "Bits", "Against memory", "Against Infomap")
    gaps = []
    for original in harness.benchmark_set(large=True):
        case = shuffled(original)
        if args.only and case.name.removeprefix("shuffled-") not in args.only:
            continue
        bits = mapeq.run(case.path, shards=8, **case.options).codelength
        references = mapeq.run(case.path, **case.options).codelength, harness.infomap_best_of(original, 1)
        gaps.append([percent(bits, reference) for reference in references])
        print_row([case.name.removeprefix("shuffled-"), f"{bits:.4f}", *(f"{gap:+.2f}%" for gap in gaps[-1])])
    for name, summary in (("Mean", np.mean), ("Worst", np.max)):
        print_row([name, "", *(f"{gap:+.2f}%" for gap in summary(gaps, axis=0))])


class Metered(disk.DiskStore):
    """Counts bytes, and the calls that go over the shards of the leaves or over smaller ones."""

    counts: Counter[str] = Counter()  # noqa: RUF012

    def _write(self, arrays: Any) -> Any:
        self.counts["written"] += sum(array.nbytes for array in arrays if array is not None)
        return super()._write(arrays)

    def release(self, handles: Any) -> None:
        sizes = []
        for file in Path(self._folder).iterdir():
            try:
                sizes.append(file.stat().st_size)
            except FileNotFoundError:  # another thread was quicker
                continue
        self.counts["disk"] = max(self.counts["disk"], sum(sizes))
        super().release(handles)

    def map(self, function: Any, handles: Any, *shared: Any) -> Any:
        self._count(handles, shared)
        return super().map(function, handles, *shared)

    def shuffle(self, function: Any, handles: Any, deal: Any, *shared: Any) -> Any:
        self._count(handles, shared)
        self.counts["shuffles"] += 1
        shards = super().shuffle(function, handles, deal, *shared)
        self.counts["shards"] = self.counts["shards"] or sum(Path(file.path).stat().st_size for file in shards)
        return shards

    def _count(self, handles: Any, shared: Any) -> None:
        """A batch of moves reads only its own rows, and counting links reads none."""
        name = getattr(shared[0], "__name__", "")
        share = {"_choose": 1 / 8, "_count_ends": 0}.get(name, 1) * (self.counts["shards"] > 0)
        self.counts["rounds"] += 1
        self.counts["read"] += int(share * sum(Path(file.path).stat().st_size for file in handles))


def one(args: argparse.Namespace) -> None:
    """One run, for a process of its own. Prints JSON."""
    running.DiskStore = Metered  # type: ignore[misc]
    options = json.loads(args.options)
    if args.stages:
        enter, last = running._Stages.__call__, ["Start", time.perf_counter()]

        def timed(self: Any, name: str, fraction: float) -> None:
            if name != last[0] or fraction == 1:
                seconds = time.perf_counter() - last[1]
                print(f"{last[0]}: {seconds:.1f} s, peak {memory('VmHWM') / 1e9:.2f} GB", file=sys.stderr, flush=True)
                last[:] = name, time.perf_counter()
            enter(self, name, fraction)

        running._Stages.__call__ = timed  # type: ignore[method-assign]
    before, began = memory("VmRSS"), time.perf_counter()
    result = mapeq.run(args.path, **options)
    figures = {"seconds": time.perf_counter() - began, "bytes": memory("VmHWM") - before, "bits": result.codelength}
    print(json.dumps({**figures, "parts": result.options["shards"], **Metered.counts}))


def measured(links: int, args: argparse.Namespace, **options: Any) -> dict[str, Any]:
    """Run in a fresh process, and print a row."""
    command = [sys.executable, __file__, *["--stages"] * args.stages, "one", str(harness.generated(links).path)]
    found = json.loads(subprocess.run([*command, json.dumps(options)], stdout=subprocess.PIPE, check=True).stdout)
    row = [f"{links:,}", found["parts"] or "none", f"{found['seconds']:.1f}", f"{found['bytes'] / 1e9:.2f}"]
    row.append(f"{found['bits']:.4f}")
    if found["parts"]:
        row += [f"{found[name] / links:.1f}" for name in ("shards", "disk", "written")]
        row += [found["rounds"], found["shuffles"], f"{found['read'] / found['shards']:.1f}"]
    print_row(row + [""] * (11 - len(row)))
    return found


def print_costs_head(title: str) -> None:
    per_link = (f"{what}, bytes per link" for what in ("Shards", "Peak on disk", "Written"))
    print_head(title, "Links", "Shards", "Seconds", "Peak GB", "Bits", *per_link, "Rounds", "Shuffles", "Full passes")


def scale(args: argparse.Namespace) -> None:
    """Time and peak memory beside the run in memory."""
    print_costs_head("Generated networks of mean degree 20")
    pairs = [(measured(n, args, shards="auto", work_dir=args.work_dir), measured(n, args)) for n in args.links]
    sharded, whole = pairs[-1]
    print(
        f"\nAt {args.links[-1]:,} links, shards take {sharded['bytes'] / whole['bytes']:.2f} times the memory and "
        f"{sharded['seconds'] / whole['seconds']:.2f} times the time, and "
        f"{sharded['seconds'] / pairs[0][0]['seconds']:.1f} times their time at {args.links[0]:,}."
    )


def billion(args: argparse.Namespace) -> None:
    """One very large run."""
    print_costs_head("One large run")
    measured(args.links, args, shards="auto", work_dir=args.work_dir)


def cluster(args: argparse.Namespace) -> None:
    """Four workers, each with less memory than the run in memory needs."""
    import dask
    import distributed

    case = harness.generated(args.links)
    whole = harness.measure("mapeq", case, runs=1)
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler, "silence_logs": 40}
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=4, threads_per_worker=1, memory_limit=args.limit, **local) as workers,
        distributed.Client(workers) as client,
    ):
        idle, started = max(client.run(memory, "VmRSS").values()), set(client.nthreads())
        result = mapeq.run(case.path, shards=args.shards, executor=client)
        peak, lost = max(client.run(memory, "VmHWM").values()), len(started - set(client.nthreads()))
    columns = "Limit of a worker", "Idle worker", "Largest peak of a worker", "Run in memory"
    print_head("Four workers", "Links", "Shards", *(f"{name}, MB" for name in columns), "Lost", "Seconds", "Bits")
    sizes = (f"{size / 1e6:.0f}" for size in (args.limit, idle, peak, whole.bytes))
    gap = f"{result.codelength:.4f} ({percent(result.codelength, whole.codelength):+.2f}%)"
    print_row([f"{args.links:,}", args.shards, *sizes, lost, f"{result.seconds:.1f}", gap])
    if whole.bytes <= args.limit:
        print("\nOne worker could have held this network. Raise --links or lower --limit.")


def main() -> None:
    def number(text: str) -> int:
        return int(float(text))

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work-dir", help="Folder below which the shards lie.")
    parser.add_argument("--stages", action="store_true", help="Print each stage's time, and the peak memory so far.")
    commands = parser.add_subparsers(required=True)
    parsers = {}
    for command in (quality, scale, cluster, billion, one):
        parsers[command] = commands.add_parser(command.__name__, help=command.__doc__)
        parsers[command].set_defaults(command=command)
    parsers[quality].add_argument("only", nargs="*", help="Names of networks; all by default.")
    parsers[scale].add_argument("links", nargs="*", type=number, default=[20_000_000, 200_000_000])
    parsers[billion].add_argument("links", nargs="?", type=number, default=10**9)
    parsers[cluster].add_argument("--links", type=number, default=20_000_000)
    parsers[cluster].add_argument("--limit", type=number, default=550_000_000, help="Bytes for each worker.")
    parsers[cluster].add_argument("--shards", type=int, default=16)
    parsers[one].add_argument("path")
    parsers[one].add_argument("options")
    args = parser.parse_args()
    warnings.simplefilter("ignore", mapeq.MapeqWarning)
    args.command(args)


if __name__ == "__main__":
    main()
