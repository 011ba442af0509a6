"""Small networks, and the map equation on dense matrices, for the tests of the core."""

import networkx as nx
import numpy as np


def karate():
    return list(nx.karate_club_graph().edges)


def planted(nodes, degree=8, size=40, mixing=0.3, seed=0):
    """An array of links with communities of equal size."""
    random = np.random.default_rng(seed)
    sources = random.integers(nodes, size=nodes * degree // 2)
    near = np.minimum(sources // size * size + random.integers(size, size=len(sources)), nodes - 1)
    targets = np.where(random.random(len(sources)) < mixing, random.integers(nodes, size=len(sources)), near)
    return np.column_stack([sources, targets])


def codebook(rates):
    rates = np.array([rate for rate in rates if rate > 0])
    return float(-(rates * np.log2(rates / rates.sum())).sum())


def dense_codelength(visits, flows, paths):
    """The multilevel map equation from visit rates, a matrix of flows and each node's module path."""

    def inside(module):
        return np.array([path[: len(module)] == module for path in paths])

    total = 0.0
    modules = {path[:depth] for path in paths for depth in range(len(path) + 1)}
    for module in modules:
        children = [inside(child) for child in modules if child and child[:-1] == module]
        words = [flows[~child][:, child].sum() for child in children] or visits[inside(module)]
        total += codebook([flows[inside(module)][:, ~inside(module)].sum(), *words])
    return total


def stationary(transitions):
    values, vectors = np.linalg.eig(transitions.T)
    vector = vectors[:, np.argmax(values.real)].real
    return vector / vector.sum()
