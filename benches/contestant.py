"""One timed run, from file path to result, in a process of its own. Called by `harness.measure`; prints JSON.

The time and the peak memory leave out the import.
"""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

Solver = Callable[[str, dict[str, Any]], Any]


def load_mapeq() -> Solver:
    import mapeq

    return lambda path, options: mapeq.run(path, **options)


def load_infomap() -> Solver:
    import infomap

    def solve(path: str, options: dict[str, Any]) -> Any:
        flags = [f"--{name.replace('_', '-')} {'' if value is True else value}" for name, value in options.items()]
        solver = infomap.Infomap(" ".join(["--silent", *flags]))
        solver.read_file(path)
        return solver.run()

    return solve


def load_networkit() -> Solver:
    import networkit

    def solve(path: str, options: dict[str, Any]) -> Any:
        reader = networkit.graphio.EdgeListReader(" ", 0, continuous=True, directed=False)
        search = networkit.community.LouvainMapEquation(reader.read(path), hierarchical=True)
        return search.run().getPartition().getVector()

    return solve


def load_igraph() -> Solver:
    import igraph

    def solve(path: str, options: dict[str, Any]) -> Any:
        graph = igraph.Graph.Read_Edgelist(path, directed=options.get("directed", False))
        return graph.community_infomap(trials=1).membership

    return solve


def load_louvain() -> Solver:
    import networkit

    def solve(path: str, options: dict[str, Any]) -> Any:
        reader = networkit.graphio.EdgeListReader(" ", 0, continuous=True, directed=False)
        return networkit.community.PLM(reader.read(path)).run().getPartition().getVector()

    return solve


def load_leiden() -> Solver:
    import igraph

    def solve(path: str, options: dict[str, Any]) -> Any:
        with open(path) as file:
            is_weighted = len(file.readline().split()) > 2
        if not is_weighted:
            return igraph.Graph.Read_Edgelist(path, directed=False).community_leiden("modularity").membership
        graph = igraph.Graph.Read_Ncol(path, directed=False)
        modules = graph.community_leiden("modularity", weights="weight").membership
        return dict(zip(map(int, graph.vs["name"]), modules, strict=True))

    return solve


def memory(field: str) -> int:
    """Resident bytes now (VmRSS) or at their peak (VmHWM). Outside Linux, only the peak is known."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(status.read_text().split(f"{field}:")[1].split()[0])


def main(program: str, path: str, options: dict[str, Any], tree: str | None) -> dict[str, float]:
    warnings.simplefilter("ignore")
    solve = globals()[f"load_{program}"]()
    time.sleep(0.2)  # the threads of NumPy's BLAS keep a core busy for a moment after the import
    before, began = memory("VmRSS"), time.perf_counter()
    result = solve(path, options)
    figures = {"seconds": time.perf_counter() - began, "bytes": memory("VmHWM") - before}
    if isinstance(
        result, list | dict
    ):  # these programs define flow in their own ways, so their modules are scored anew
        import mapeq

        network = mapeq.read(path)
        result = mapeq.score(network, {node: result[node] for node in network.labels.tolist()}, **options)
    if tree:
        result.write(tree, states=result.network.states is not None)
    return {**figures, "codelength": result.codelength}


if __name__ == "__main__":
    print(json.dumps(main(*json.loads(sys.argv[1]))))
