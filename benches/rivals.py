"""The two-level search against NetworKit's parallel Louvain and igraph's Leiden, from file to result.

They maximise modularity, so only the times compare. Both run on the undirected networks of the benchmark set.
"""

from statistics import geometric_mean

from harness import benchmark_set, measure, print_head, print_row

PROGRAMS = {"mapeq": "mapeq", "louvain": "NetworKit's Louvain", "leiden": "igraph's Leiden"}


def main() -> None:
    print_head("Seconds", "Network", *PROGRAMS.values())
    rows = []
    for case in (case.with_options(two_level=True) for case in benchmark_set() if not case.options):
        rows.append([measure(program, case, runs=1).seconds for program in PROGRAMS])
        print_row([case.name, *(f"{seconds:.3f}" for seconds in rows[-1])])
    ratios = (geometric_mean(row[column] / row[0] for row in rows) for column in range(len(PROGRAMS)))
    print_row(["Times mapeq's (geometric mean)", *(f"{ratio:.1f}" for ratio in ratios)])


if __name__ == "__main__":
    main()
