"""Races mapeq against Infomap from file to result, with default settings and all cores."""

import argparse
import tempfile
from pathlib import Path
from statistics import geometric_mean, mean

from harness import (
    Case,
    Figures,
    benchmark_set,
    data_folder,
    infomap_cache,
    measure,
    median_of,
    percent,
    print_head,
    print_row,
    unpacked,
)

RUNS = 9
PATIENCE = 4
"""Infomap is not started again once it has taken this many seconds on a network."""


def in_turns(case: Case, tree: Path) -> tuple[Figures, Figures]:
    """The medians of mapeq and of Infomap, which take turns so that a busy moment hits both alike."""
    ours, theirs = [], []
    for _ in range(RUNS):
        ours.append(measure("mapeq", case, tree=tree, runs=1))
        if sum(figures.seconds for figures in theirs) < PATIENCE:
            theirs.append(measure("infomap", case, runs=1))
    return median_of(ours), median_of(theirs)


def race(title: str, cases: list[Case]) -> None:
    """Prints a row for each case. Infomap also scores mapeq's tree, and must agree."""
    print_head(
        title,
        "Network",
        "mapeq s",
        "Infomap s",
        "Faster",
        "mapeq MB",
        "Infomap MB",
        "mapeq bits",
        "Infomap bits",
        "Change",
    )
    rows = []
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            tree = Path(folder) / "found.tree"
            ours, theirs = in_turns(case, tree)
            rescored = measure("infomap", case.with_options(no_infomap=True, cluster_data=str(tree)), runs=1)
        if abs(rescored.codelength - ours.codelength) > 1e-9:
            raise SystemExit(f"{case.name}: Infomap scores mapeq's tree {rescored.codelength}, not {ours.codelength}")
        infomap_cache(case, 1).write_text(str(theirs.codelength))
        rows.append(
            (theirs.seconds / ours.seconds, ours.bytes / theirs.bytes, percent(ours.codelength, theirs.codelength))
        )
        times = f"{ours.seconds:.3f}", f"{theirs.seconds:.2f}", f"{rows[-1][0]:.1f}×"
        sizes = f"{ours.bytes / 1e6:.1f}", f"{theirs.bytes / 1e6:.1f}"
        print_row(
            [case.name, *times, *sizes, f"{ours.codelength:.4f}", f"{theirs.codelength:.4f}", f"{rows[-1][2]:+.2f}%"]
        )
    speeds, memories, changes = zip(*rows, strict=True)
    print(
        f"\n{geometric_mean(speeds):.1f} times faster ({min(speeds):.1f} to {max(speeds):.1f}) in "
        f"{geometric_mean(memories):.2f} of the memory (geometric means); "
        f"codelength {mean(changes):+.2f}% on average and {max(changes):+.2f}% at worst. Infomap confirmed "
        "every codelength."
    )


def variants(folder: Path) -> list[Case]:
    higher, networks = folder / "higher-order", folder / "networks"
    return [
        Case("wikispeedia-order2, states", unpacked(higher / "wikispeedia-order2.net.gz"), {"directed": True}),
        Case("primary-school-hourly, layers", unpacked(higher / "primary-school-hourly.net.gz"), {}),
        Case("ca-AstroPh, regularized", unpacked(networks / "ca-AstroPh.txt.gz"), {"regularized": True}),
        Case("cora, metadata", unpacked(networks / "cora.txt.gz"), {"meta_data": str(folder / "labels" / "cora.txt")}),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="add road-FLA, which takes Infomap minutes")
    parser.add_argument("--only", choices=["two-level", "multilevel", "variants"])
    args = parser.parse_args()
    cases, folder = benchmark_set(args.large), data_folder()
    if args.only in (None, "multilevel"):
        race("Multilevel (targets: 25 times faster, a quarter of the memory, never longer)", cases)
    if args.only in (None, "two-level"):
        race("Two-level (target: 25 times faster)", [case.with_options(two_level=True) for case in cases])
    if args.only in (None, "variants") and folder:
        race("Other objectives, multilevel (target: 5 times faster)", variants(folder))


if __name__ == "__main__":
    main()
