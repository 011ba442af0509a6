"""Codelength against time for mapeq's three efforts, Infomap, NetworKit and igraph, with a plot."""

import argparse
import timeit
from pathlib import Path
from statistics import mean

import numpy as np
import scipy.sparse

from harness import Case, Figures, benchmark_set, infomap_best_of, measure, percent, print_head, print_row

EFFORTS = ("fast", "default", "thorough")
SMALL = 250_000
"""Links below which Infomap gets 100 trials, and igraph, which is slow, gets one."""

Table = dict[str, dict[str, Figures]]


def product_seconds(case: Case) -> float:
    """One SciPy matrix-vector product with the network, links both ways: the floor for one pass over the links."""
    sources, targets = np.loadtxt(case.path, dtype=np.int32, usecols=(0, 1)).T
    size = max(sources.max(), targets.max()) + 1
    matrix = scipy.sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    matrix, vector = matrix + matrix.T, np.ones(size)
    return min(timeit.repeat(lambda: matrix @ vector, number=1, repeat=20))


def compare(cases: list[Case], two_level: bool) -> Table:
    """Prints each program's time, and its codelength beside that of one Infomap trial."""
    others = ("networkit", "igraph") if two_level else ()
    columns = ("Infomap", *EFFORTS, *others, "Infomap, best of 10", "best of 100", "default, in products")
    print_head("Two-level" if two_level else "Multilevel", "Network", *columns)
    table: Table = {}
    for plain in cases:
        case, small = plain.with_options(two_level=two_level), plain.count_links() < SMALL
        row = {"Infomap": measure("infomap", case, patience=2)}
        row |= {effort: measure("mapeq", case.with_options(effort=effort), patience=2) for effort in EFFORTS}
        able = {"networkit": "directed" not in case.options, "igraph": small}
        row |= {program: measure(program, case, patience=2) for program in others if able[program]}
        base = row["Infomap"].codelength
        cells = {name: f"{found.seconds:.3g} s, {percent(found.codelength, base):+.2f}%" for name, found in row.items()}
        cells["Infomap"] = f"{row['Infomap'].seconds:.3g} s"
        if not two_level:
            cells["Infomap, best of 10"] = f"{percent(infomap_best_of(case, 10), base):+.2f}%"
        if small:
            cells["best of 100"] = f"{percent(infomap_best_of(case, 100), base):+.2f}%"
        cells["default, in products"] = f"{row['default'].seconds / product_seconds(case):,.0f}"
        print_row([case.name, *(cells.get(column, "–") for column in columns)])
        table[case.name] = row
    for effort in EFFORTS:
        change = mean(percent(row[effort].codelength, row["Infomap"].codelength) for row in table.values())
        share = max(row[effort].seconds / row["Infomap"].seconds for row in table.values())
        print(f"\n{effort}: {change:+.2f}% on average, in at most {share:.2f} of the time of one Infomap trial", end="")
    print()
    return table


def plot(tables: dict[str, Table], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    colors = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555"]
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        for (name, row), color in zip(table.items(), colors, strict=False):
            base = row["Infomap"]
            points = {
                key: (found.seconds / base.seconds, percent(found.codelength, base.codelength))
                for key, found in row.items()
            }
            axes.plot(*zip(*(points[effort] for effort in EFFORTS), strict=True), "o-", color=color, label=name, ms=4)
            for program, marker in (("networkit", "s"), ("igraph", "^")):
                if program in points:
                    axes.plot(*points[program], marker, color=color, fillstyle="none")
        axes.plot(1, 0, "k*", ms=12, label="Infomap, one trial")
        axes.axhline(0, color="0.8", zorder=0)
        axes.set(
            title=title, xscale="log", xlabel="time, as a share of Infomap's", ylabel="codelength beside Infomap's (%)"
        )
    for label, marker in (("NetworKit", "s"), ("igraph", "^")):
        panels[0].plot([], [], "k" + marker, fillstyle="none", label=label)
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside right center",
        frameon=False,
        title="mapeq: fast, default, thorough",
    )
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="where to save the plot")
    parser.add_argument("--large", action="store_true", help="add road-FLA, whose ten Infomap trials take an hour")
    args = parser.parse_args()
    cases = benchmark_set(args.large)
    tables = {"Multilevel": compare(cases, False), "Two-level": compare(cases, True)}
    if args.plot:
        plot(tables, args.plot)


if __name__ == "__main__":
    main()
