"""Whether the shorter codes are good answers: planted communities, with all links and with links missing."""

from statistics import mean

import infomap
import networkit
import numpy as np
from sklearn.metrics import adjusted_mutual_info_score

import mapeq
from harness import print_head, print_row

SEEDS = range(5)


def lfr(nodes: int, mixing: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The links and the planted community of each node: mean degree 20, communities of 20 to 100 nodes."""
    networkit.setNumberOfThreads(1)
    networkit.setSeed(seed, False)
    generator = networkit.generators.LFRGenerator(nodes)
    generator.generatePowerlawDegreeSequence(20, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(20, 100, -1)
    generator.setMu(mixing)
    return np.array(list(generator.generate().iterEdges())), np.array(generator.getPartition().getVector())


def information(planted: np.ndarray, modules: dict[int, int]) -> float:
    return adjusted_mutual_info_score(planted[list(modules)], list(modules.values()))


def infomap_modules(links: np.ndarray, two_level: bool) -> dict[int, int]:
    solver = infomap.Infomap("--silent" + " --two-level" * two_level)
    solver.add_links(links.tolist())
    return solver.run().modules(-1)


def recovery() -> None:
    title = "LFR graphs: adjusted mutual information of the finest modules (target: at most 0.01 below Infomap)"
    print_head(title, "Nodes", "Mixing", "mapeq", "Infomap", "mapeq two-level", "Infomap two-level")
    for nodes in (1000, 5000):
        for mixing in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
            graphs, cells = [lfr(nodes, mixing, seed) for seed in SEEDS], []
            for flat in (False, True):
                cells.append(
                    mean(
                        information(planted, mapeq.run(links, two_level=flat).modules(-1)) for links, planted in graphs
                    )
                )
                cells.append(mean(information(planted, infomap_modules(links, flat)) for links, planted in graphs))
            print_row([nodes, mixing, *(f"{cell:.3f}" for cell in cells)])


def missing_links() -> None:
    title = "Links removed at random from LFR graphs of 1,000 nodes and mixing 0.2: mean number of modules"
    print_head(title, "Removed", "Planted", "Standard", "Regularized")
    graphs = [lfr(1000, 0.2, seed) for seed in SEEDS]
    for removed in (0, 0.3, 0.5, 0.7, 0.8, 0.9):
        counts = []
        for seed, (links, planted) in enumerate(graphs):
            kept = links[np.random.default_rng(seed).random(len(links)) >= removed]
            found = (mapeq.run(kept, two_level=True, regularized=prior).num_top_modules for prior in (False, True))
            counts.append((len(set(planted)), *found))
        print_row([f"{removed:.0%}", *(f"{count:.1f}" for count in np.mean(counts, axis=0))])


if __name__ == "__main__":
    recovery()
    missing_links()
