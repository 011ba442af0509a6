"""The core of a module: its heaviest subset that stays in place in all but a few samples.

A node *strays* in a sample if it is outside the place where the core has to be. Ignoring a set of samples admits every
node that strays in those alone, so the task is to choose the samples. That contains the densest subgraph problem, and
is solved exactly only for few nodes. The exact search holds a set of samples as the bits of an integer.
"""

from collections.abc import Iterator

import numpy as np

from mapeq.record import Array

_EXACT_UP_TO = 12  # distinct sets of strayings
_NUM_STARTS = 24
_NUM_ANCHORS = 24
_CHUNK = 1 << 21  # labels sorted at a time

Candidates = list[tuple[int, float]]
"""Sets of samples, each with the weight of the nodes that stray in just those."""


def core_among(strays: Array, weights: Array, num_ignored: int, *, to_beat: float = -1.0) -> Array:
    """A mask of the heaviest nodes that together stray in at most `num_ignored` samples.

    `strays` is a mask of nodes by samples. The result is empty if it is plain that it cannot outweigh `to_beat`.
    """
    counts = np.count_nonzero(strays, axis=1)
    core = counts <= num_ignored
    if weights[core].sum() <= to_beat:
        return np.zeros_like(core)
    unsure = np.flatnonzero(core & (counts > 0))
    if np.count_nonzero(strays[unsure].any(axis=0)) <= num_ignored:
        return core
    patterns = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(strays[unsure], axis=1)]
    merged: dict[int, float] = {}
    for pattern, weight in zip(patterns, weights[unsure].tolist(), strict=True):
        merged[pattern] = merged.get(pattern, 0.0) + weight
    if len(merged) <= _EXACT_UP_TO:
        ignored = _exhaustive(sorted(merged.items(), key=lambda entry: -entry[1]), num_ignored)[1]
        core[unsure] = [pattern | ignored == ignored for pattern in patterns]
    else:
        distinct = list(dict(zip(patterns, unsure, strict=True)).values())  # in the order of `merged`
        counted = ~_local_search(strays[distinct], np.array(list(merged.values())), num_ignored)
        core[unsure] = ~(strays[unsure] & counted).any(axis=1)
    return core


def _exhaustive(
    candidates: Candidates, limit: int, ignored: int = 0, gained: float = 0.0, best: tuple[float, int] = (-1.0, 0)
) -> tuple[float, int]:
    """Branch and bound. Gives the weight admitted and the samples ignored."""
    fitting = [entry for entry in candidates if (entry[0] | ignored).bit_count() <= limit]
    if not fitting:
        return (gained, ignored) if gained > best[0] else best
    left = sum(weight for _, weight in fitting)
    for index, (pattern, weight) in enumerate(fitting):
        if gained + left <= best[0]:
            break
        best = _exhaustive(fitting[index + 1 :], limit, ignored | pattern, gained + weight, best)
        left -= weight
    return best


def _local_search(strays: Array, weights: Array, limit: int) -> Array:
    """The samples to ignore: fill greedily from several starts, then trade one at a time while that gains."""
    by_sample = np.ascontiguousarray(strays.T)
    counts = strays.sum(axis=1, dtype=np.int32)

    def costs_of(ignored: Array) -> Array:
        """For each row of ignored samples, how many more samples each node needs."""
        return np.array([counts - by_sample[row].sum(axis=0, dtype=np.int32) for row in ignored])

    def fill(ignored: Array, costs: Array, barred: Array | bool = False) -> Array:
        """In each row, keep admitting the node with most weight per further sample. Gives the rows' weights."""
        while True:
            room = limit - ignored.sum(axis=1, dtype=np.int32)
            fits = (costs > 0) & (costs <= room[:, None]) & np.logical_not(barred)
            rows = np.flatnonzero(fits.any(axis=1))
            if not len(rows):
                return ((costs == 0) * weights).sum(axis=1)
            choices = np.divide(weights, costs, out=np.full(costs.shape, -1.0), where=fits).argmax(axis=1)[rows]
            added = strays[choices] & ~ignored[rows]
            ignored[rows] |= added
            for row, samples in zip(rows, added, strict=True):
                costs[row] -= by_sample[samples].sum(axis=0, dtype=np.int32)

    order = np.argsort(-weights / counts, kind="stable")
    firsts = np.union1d(order[:_NUM_STARTS], order[:: -(-len(order) // _NUM_STARTS)])
    tries = np.vstack([_peel(strays, weights, limit), strays[firsts]])
    costs = costs_of(tries)
    gains, best, most = fill(tries, costs), tries[0], -1.0
    while gains.max() > most:
        best, most, admitted = tries[gains.argmax()], gains.max(), strays[costs[gains.argmax()] == 0]
        given_up = np.flatnonzero(best)
        tries = np.array([admitted[~admitted[:, sample]].any(axis=0) for sample in given_up])
        costs = costs_of(tries)
        fill(tries, costs, barred=by_sample[given_up])
        gains = fill(tries, costs)
    return best


def _peel(strays: Array, weights: Array, limit: int) -> Array:
    """Start by ignoring every sample, and take back the one that costs least weight until few enough are left.

    This finds large groups that stray together, which look dear one by one.
    """
    alive = np.ones(len(strays), dtype=bool)
    counts, costs = strays.sum(axis=0), np.einsum("i,ij->j", weights, strays)
    while len(used := np.flatnonzero(counts)) > limit:
        lost = np.flatnonzero(alive & strays[:, used[costs[used].argmin()]])
        alive[lost] = False
        counts -= strays[lost].sum(axis=0)
        costs -= np.einsum("i,ij->j", weights[lost], strays[lost])
    return counts > 0


def core_together(labels: Array, weights: Array, num_ignored: int) -> Array:
    """A mask of the heaviest nodes that share one module in all but `num_ignored` samples.

    `labels` holds the module of each node (row) in each sample (column). A core with more than half of the weight
    is in the heaviest piece of every sample that counts. A lighter one is sought around one member at a time.
    """
    if len(labels) <= _NUM_ANCHORS:
        return _around_every_node(labels, weights, num_ignored)
    heaviest = np.empty(labels.shape[1], dtype=labels.dtype)
    for columns, company in _company(labels, weights):
        heaviest[columns] = np.take_along_axis(labels[:, columns], company.argmax(axis=0)[None], axis=0)[0]
    best = core_among(labels != heaviest, weights, num_ignored)
    if weights[best].sum() > weights.sum() / 2:
        return best
    tried = np.zeros(len(labels), dtype=bool)
    order = np.argsort(-_lasting_company(labels, weights, num_ignored), kind="stable")
    for _ in range(_NUM_ANCHORS):
        if tried.all():
            break
        strays = labels != labels[order[np.argmin(tried[order])]]
        core = core_among(strays, weights, num_ignored, to_beat=weights[best].sum())
        if weights[core].sum() > weights[best].sum():
            best = core
        tried |= np.count_nonzero(strays, axis=1) <= num_ignored // 2  # the next anchor is from another part
    return best


def _around_every_node(labels: Array, weights: Array, num_ignored: int) -> Array:
    """Try each node as the anchor, by falling weight of the nodes that could be in a core with it."""
    strays = labels[:, None] != labels
    bounds = ((strays.sum(axis=2, dtype=np.int32) <= num_ignored) * weights).sum(axis=1)
    best, most = np.zeros(len(labels), dtype=bool), -1.0
    for anchor in np.argsort(-bounds, kind="stable"):
        if bounds[anchor] <= most:
            break
        core = core_among(strays[anchor], weights, num_ignored)
        if (weight := (core * weights).sum()) > most:
            best, most = core, weight
    return best


def _lasting_company(labels: Array, weights: Array, num_ignored: int) -> Array:
    """For each node, the weight that stays with it through a whole run of samples, summed over the runs.

    The runs are so short that a core survives at least half of them, while chance companions soon part.
    """
    length = max(1, labels.shape[1] // (2 * num_ignored + 2))
    runs = labels[:, : labels.shape[1] // length * length].reshape(len(labels), -1, length)
    hashes = np.zeros(runs.shape[:2], dtype=np.uint64)
    for step in range(length):
        hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + runs[:, :, step].astype(np.uint64)
    return _total_company(hashes, weights)


def share_of_core(labels: Array, weights: Array, core: Array) -> Array:
    """For each node, the mean over samples of the share of the core's weight that is in the node's module."""
    shares = np.where(core, weights, 0.0) / weights[core].sum()
    if np.count_nonzero(core) <= _NUM_ANCHORS:  # quicker than sorting
        total = np.sum([shares[node] * (labels == labels[node]).sum(axis=1) for node in np.flatnonzero(core)], axis=0)
    else:
        total = _total_company(labels, shares)
    return np.minimum(total / labels.shape[1], 1.0)


def _total_company(labels: Array, weights: Array) -> Array:
    return np.sum([company.sum(axis=1) for _, company in _company(labels, weights)], axis=0)


def _company(labels: Array, weights: Array) -> Iterator[tuple[slice, Array]]:
    """For a few samples at a time, the weight of the nodes that have the same label as each node."""
    width = max(1, _CHUNK // len(labels))
    for start in range(0, labels.shape[1], width):
        columns = slice(start, start + width)
        by_sample = np.ascontiguousarray(labels[:, columns].T)
        order = np.argsort(by_sample, axis=1, kind="stable")
        ordered = np.take_along_axis(by_sample, order, axis=1)
        opens = np.ones(ordered.shape, dtype=bool)
        opens[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        piece = np.cumsum(opens) - 1
        company = np.empty(ordered.shape)
        np.put_along_axis(
            company, order, np.bincount(piece, weights[order].ravel())[piece].reshape(order.shape), axis=1
        )
        yield columns, company.T


def indistinct(homes: Array, groups: Array, weights: Array, confidence: float) -> Array:
    """For each module, the heavier one that it is not distinct from, or -1.

    `homes` holds, for each module (row) and sample (column), the sample's module with the whole core in it, or -1.
    Two modules of one group co-occur in a sample if they have the same home. Of equal weights, the earlier is heavier.
    """
    from scipy.sparse import csr_array

    num_modules, num_samples = homes.shape
    places = np.full(homes.shape, -1, dtype=np.int64)  # numbers each (sample, home, group) that is shared
    num_places = 0
    for sample, column in enumerate(homes.T):
        housed = np.flatnonzero(column >= 0)
        keys = column[housed].astype(np.int64) * (int(groups.max()) + 1) + groups[housed]
        _, place, counts = np.unique(keys, return_inverse=True, return_counts=True)
        shared = counts > 1
        places[housed, sample] = np.where(shared, num_places + np.cumsum(shared) - 1, -1)[place]
        num_places += int(shared.sum())
    modules, samples = np.nonzero(places >= 0)
    tenants = csr_array((np.ones(len(modules), bool), (places[modules, samples], modules)), (num_places, num_modules))

    order = np.lexsort((-np.arange(num_modules), weights))
    rank = np.argsort(order)
    partners = np.full(num_modules, -1)
    struck: list[list[int]] = [[] for _ in range(num_modules)]
    for module in order.tolist():
        own = places[module][places[module] >= 0]
        if (num_samples - len(own)) / num_samples >= confidence:
            continue
        meetings = tenants[own].tocoo()
        live = ~np.isin(meetings.col, [module, *struck[module]])
        when, whom = meetings.row[live], meetings.col[live]
        company, counts = np.bincount(when), np.bincount(whom)
        while (num_samples - np.count_nonzero(company)) / num_samples < confidence:
            partner = int(counts.argmax())
            struck[partner].append(module)
            if rank[partner] > rank[module]:
                partners[module] = partner
                break
            company[when[whom == partner]] -= 1
            counts[partner] = 0
    return partners
