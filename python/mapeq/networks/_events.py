"""Memory networks from timed events, by counting the paths that respect time."""

from typing import Unpack

import numpy as np

from mapeq._base.arrays import batches, mirror, offsets, ranges, run_starts, sort_keys, tally
from mapeq._options.reading import setting
from mapeq._readers.links import table_links
from mapeq._tables.labels import encode
from mapeq._tables.names import WEIGHT_NAMES
from mapeq._tables.times import Duration, measure, slack, ticks, to_times
from mapeq._tables.values import switch, whole
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.networks._tables import Choice, Data, TableKeywords, open_columns
from mapeq.networks._windows import check_windows, memory_network
from mapeq.record import Array

_REMEDY = "Use a lower order or a shorter max_wait, or build snapshots instead."


def from_events(
    events: Data,
    max_wait: Duration,
    order: int = 2,
    *,
    directed: bool | None = None,
    num_states: int | None = None,
    source: Choice = None,
    target: Choice = None,
    time: Choice = None,
    day_first: bool | None = None,
    **read_options: Unpack[TableKeywords],
) -> Network:
    """A memory network of the paths that respect time.

    An event from `v` continues an event to `v` if it is later, by at most `max_wait`. Each chain of `order` events
    counts as one path of `from_paths`.

    Parameters
    ----------
    events
        Rows `(source, target, time)` in any order, a data frame, or a file. Times are numbers or dates.
    max_wait
        A number in the unit of the times, a `timedelta`, or text such as `"5min"`.
    order
        The number of nodes in a state.
    directed
        If False, each event counts both ways. By default events are directed, except in a contact list: a file of
        `time node node` rows without a header.
    num_states
        Lump the states to this many, as in `from_paths`.
    source, target, time
        Columns, by name or by position from 1.
    day_first
        Whether a date such as 01/02/2024 starts with its day. It is needed only if no date shows the order.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        States are labelled as by `from_paths`.
    """
    order, directed = whole("order", order, 1), switch("directed", directed)
    num_states = None if num_states is None else whole("num_states", num_states, 1)
    choices = {"source": source, "target": target, "time": time}
    table, columns = open_columns(events, "events", choices, read_options)
    origin, notes = table.origin, table.notes
    labels, sources, targets, _ = table_links(table, columns, choices)
    times = to_times(table.values(columns["time"], "time"), table.place, switch("day_first", day_first))
    times, wait = measure("max_wait", max_wait, times, notes)
    if order == 1:
        warn("max_wait has no effect at order 1, where each event is a link.")
    weight = table.find(names=WEIGHT_NAMES) if table.names else 3 if table.width == 4 else None
    if weight is not None and weight not in columns.values() and table.is_numeric(weight):
        warn(f"{origin}: the weights in {table.describe(weight)} have no effect; each event counts once.")
    if directed is None:
        directed = not (table.is_stored and not table.names and columns["time"] == 0)
        way = "one way" if directed else "both ways, as in a contact list"
        notes.append(f"Took the events to go {way}; {setting('directed')} settles it.")

    if (times := ticks(times)).dtype.kind == "f":
        moments, when = np.unique(times, return_inverse=True)
    else:
        moments, (when,) = encode([times], str)
    links = sources.astype(np.int64), targets.astype(np.int64), when
    sources, targets, when = links if directed else mirror(*links)
    size, span = len(labels), len(moments)
    keys, by_source = sort_keys(sources * span + when, size * span)
    sources, targets, when = sources[by_source], targets[by_source], when[by_source]

    # The events that continue an event are a range of those sorted by source and time.
    arrivals, by_target = sort_keys(targets * span + when, size * span)
    deadlines = arrivals + (_last_in_time(moments, wait) - np.arange(span))[when[by_target]]
    low, high = np.empty_like(keys), np.empty_like(keys)
    low[by_target], high[by_target] = (np.searchsorted(keys, end, side="right") for end in (arrivals, deadlines))

    windows, totals = _count_chains(sources, targets, low, high, size, order, origin)
    return memory_network(windows, totals, labels, num_states=num_states, notes=notes, origin=origin)


def _last_in_time(moments: Array, wait: float) -> Array:
    """For each of the sorted distinct times, the position of the last that is at most `wait` later."""
    if moments.dtype.kind == "f":
        return np.searchsorted(moments, moments + (wait + slack(moments)), side="right") - 1
    since = (moments - moments[0]).view(np.uint64)
    reach = np.minimum(since[-1] - since, np.uint64(min(int(wait), 2**64 - 1)))
    return np.searchsorted(since, since + reach, side="right") - 1


def _count_chains(
    sources: Array, targets: Array, low: Array, high: Array, size: int, order: int, origin: str
) -> tuple[list[Array], Array]:
    """The distinct node sequences of chains of `order` events, as columns, and the number of chains along each.

    Chains are never listed. An item holds the number of chains that end in one event and pass one sequence of nodes,
    its context. Items are sorted by context and then time, so that the ranges that continue them slide forwards.
    """
    columns = [np.arange(size)]
    keys, events, counts = sources * size + targets, np.arange(len(sources)), np.ones(len(sources))
    fan_out = np.bincount(tally(keys, None, size * size)[0] // size, minlength=size)
    for length in range(2, order + 1):
        live = high[events] > low[events]
        if not live.any():
            raise InputError(
                f"{origin}: no {length} events follow each other within max_wait; simultaneous events never do. Use a "
                f"longer max_wait or a lower order, or {setting('directed', False)} if events go both ways."
            )
        keys, by_context = sort_keys(keys[live], len(columns[0]) * size, stable=True)
        events, counts = events[live][by_context], counts[live][by_context]
        firsts = run_starts(keys)
        columns = _extend(columns, keys[firsts], size)
        bounds = np.append(firsts, len(keys))
        contexts = np.repeat(np.arange(len(firsts)), np.diff(bounds))
        starts, ends = low[events], high[events]
        fresh = ends - np.maximum(starts, np.roll(ends, 1))
        fresh[firsts] = (ends - starts)[firsts]
        costs = np.add.reduceat(fresh, firsts)
        last = length == order
        check_windows((np.minimum(costs, fan_out[columns[-1]]) if last else costs).sum(), order, origin, _REMEDY)

        parts = []
        for batch in batches(costs):
            items = slice(bounds[batch.start], bounds[batch.stop])
            following, sums = _slide(starts[items], ends[items], fresh[items], counts[items])
            keys = np.repeat(contexts[items] - batch.start, fresh[items]) * size + targets[following]
            if last:
                keys, sums = tally(keys, sums, (batch.stop - batch.start) * size)
            parts.append((keys + batch.start * size, following[: 0 if last else None].copy(), sums))
        keys, events, counts = (np.concatenate(part) for part in zip(*parts, strict=True))
    if order == 1:
        keys, counts = tally(keys, None, size * size)
    return _extend(columns, keys, size), counts


def _extend(columns: list[Array], keys: Array, size: int) -> list[Array]:
    """The sequences that keys of the form `context * size + node` stand for."""
    contexts, nodes = np.divmod(keys, size)
    return [*(column[contexts] for column in columns), nodes]


def _slide(starts: Array, ends: Array, fresh: Array, counts: Array) -> tuple[Array, Array]:
    """The events in some ranges, of which each adds its last `fresh`, and the sum of the counts that cover each."""
    stops = offsets(fresh)[1:]
    if counts.sum() < 2**53:
        changes = np.bincount(stops - (ends - starts), counts, stops[-1] + 1) - np.bincount(stops, counts)
        sums = np.cumsum(changes[:-1])
    else:  # a running sum would round the small counts away, so the counts that cover an event are added afresh
        places = np.arange(stops[-1])
        covering = [np.searchsorted(edge, places, side="right") for edge in (stops, stops - (ends - starts))]
        sums = np.add.reduceat(np.append(counts, 0), np.column_stack(covering).ravel())[::2]
    return ranges(ends - fresh, fresh), sums
