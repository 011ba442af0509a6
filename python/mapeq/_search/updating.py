"""Going on from a result: for a changed network, or for new nodes alone."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from mapeq._options.running import DEFAULTS
from mapeq._search.editing import Edit, edit
from mapeq._search.job import Job
from mapeq.errors import warn
from mapeq.record import Array
from mapeq.result import Result


def update(result: Result, added: Any, removed: Any, reading: Mapping[str, Any]) -> Result:
    """See `Result.update`."""
    began = time.perf_counter()
    change = edit(result, added, removed, reading, "update")
    job = _job(result, change, began)._replace(changed=change.touched)
    return job.result(job.solve())


def assign(result: Result, links: Any, numbers: Array, reading: Mapping[str, Any]) -> dict[Any, int | None]:
    """See `Result.assign`. `numbers` names the module of each present leaf."""
    change = edit(result, links, None, reading, "assign")
    if not change.num_new:
        warn("assign has nothing to do: the links bring no new node. Use update for links between known nodes.")
        return {}
    size = len(numbers)
    new = np.arange(size, size + change.num_new, dtype=np.uint32)
    job = _job(result, change, time.perf_counter())._replace(changed=new, frozen=True)
    tree = job.having(num_trials=1, converge=False, time_limit=None).solve().tree
    number = np.zeros(len(tree.parent), dtype=np.int64)
    number[tree.leaf_module[:size]] = numbers
    chosen = number[tree.leaf_module[size:]].tolist()
    return {label: module or None for label, module in zip(job.network.labels[size:].tolist(), chosen, strict=True)}


def _job(result: Result, change: Edit, began: float) -> Job:
    """The result's job for the changed network, with each new leaf in a top module of its own at the start."""
    earlier_module, count = change.carry(result.tree.leaf_module, 0), len(result.tree.parent)
    module = earlier_module.astype(np.uint32)
    module[len(module) - change.num_new :] = np.arange(count, count + change.num_new)
    parent = np.append(result.tree.parent, np.zeros(change.num_new, dtype=np.uint32)).astype(np.uint32, copy=False)
    metadata, together, fixed = (
        None if values is None else change.carry(values, 0)
        for values in (result.metadata, result.together, result.fixed)
    )
    if together is not None or fixed is not None:  # a whole group may have left
        from mapeq._search.constraints import numbered

        together, fixed = numbered(together), numbered(fixed)
    return Job(
        change.network,
        {**DEFAULTS, **result.options, "no_infomap": False, "cluster_data": "<Result>"},
        (*change.network.notes, *change.notes),
        began,
        metadata=metadata,
        metadata_labels=result.metadata_labels,
        together=together,
        fixed=fixed,
        start=(parent, module),
        earlier=result,
        earlier_module=earlier_module,
    )
