"""How long it takes to turn ten million links in memory into a Network. Run: python benches/adapters.py [LINKS]"""

import sys
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from mapeq._readers.objects import as_network

TARGET = 1.0
"""Seconds for ten million links, roughly."""


def inputs(count: int) -> Iterator[tuple[str, Any]]:
    random = np.random.default_rng(1)
    size = count // 10
    ends, weights = random.integers(size, size=(count, 2)), random.random(count)
    yield "NumPy links", ends
    yield "NumPy links with weights", np.column_stack([ends, weights])
    yield "NumPy edge index", np.ascontiguousarray(ends.T)
    yield "NumPy links, 60-bit ids", random.integers(2**60, size=size)[ends]
    matrix = sparse.csr_array((weights, ends.T), shape=(size, size))
    yield "SciPy CSR, directed", matrix
    half = sparse.triu(matrix, format="csr")
    yield "SciPy CSR, symmetric", half + half.T


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
    print(f"{count:,} links or entries; the target is about {TARGET * count / 1e7:g} s")
    for name, obj in inputs(count):
        tracemalloc.start()
        wall, cpu = time.perf_counter(), time.process_time()
        as_network(obj)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        peak = tracemalloc.get_traced_memory()[1] / count
        tracemalloc.stop()
        print(f"{name:28}{wall:6.2f} s  {cpu:6.2f} s CPU  {peak:4.0f} bytes per link at the peak")


if __name__ == "__main__":
    main()
