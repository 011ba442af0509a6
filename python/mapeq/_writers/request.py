"""What a writer is asked for, and the comment lines at the head of a file."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mapeq import _core
from mapeq._options.running import OPTIONS
from mapeq._search.trials import CONVERGE_CAP
from mapeq._tables import ids
from mapeq._tables.spelling import escape, label_texts
from mapeq._writers.rows import Rows, ordered_rows
from mapeq.record import Array
from mapeq.result import Result

INPUT_KINDS = {"input": "input", "clusterData": "cluster data", "metaData": "meta data"}


def planned_trials(options: Mapping[str, Any]) -> int:
    """The most trials that these options may run."""
    count: int = options.get("num_trials", 1)
    return CONVERGE_CAP if options.get("converge") and count == 1 else count


class Provenance(NamedTuple):
    """What the command line knows about a run, and a `Result` does not."""

    arguments: str
    started: float
    config_fingerprint: str
    inputs: Mapping[str, Mapping[str, Any]] = {}
    """The path, size, mtime and hash of each input file, by the keys of `INPUT_KINDS`."""


@dataclass(frozen=True)
class Request:
    """One file to write."""

    result: Result
    states: bool
    """A row per state; false for any first-order network."""
    level: int = 1
    hide_bipartite_nodes: bool = False
    provenance: Provenance | None = None
    legacy_header: bool = False
    """The header of Infomap before it had lines for trials, seed and fingerprints. Some readers count its lines."""

    @cached_property
    def rows(self) -> Rows:
        """All rows, in order."""
        return ordered_rows(self.result, states=self.states)

    @cached_property
    def shown(self) -> Rows:
        """The rows without the feature nodes, if those are to be hidden."""
        features = self.result.network.features
        if features is None or not self.hide_bipartite_nodes:
            return self.rows
        return self.rows.where(~features[self.rows.leaf])

    def columns(self, rows: Rows, spell: Callable[[Array], Array] = lambda texts: texts) -> dict[str, Array]:
        """The ids of each row, as far as they apply: `state_id`, `node_id` and `layer_id`."""
        network = self.result.network
        columns = {"state_id": spell(ids.state_ids(self.result))[rows.leaf]} if self.states else {}
        columns["node_id"] = spell(label_texts(network.labels))[network.leaf_nodes[rows.leaf]]
        layers = ids.layer_ids(network) if self.states else None
        if layers is not None and network.states and network.states.layers is not None:
            columns["layer_id"] = spell(layers)[network.states.layers[rows.leaf]]
        return columns

    def names(self, rows: Rows, spell: Callable[[Array], Array] = lambda texts: texts) -> Array:
        """The name of each row's physical node."""
        network = self.result.network
        return spell(ids.named(network.names, label_texts(network.labels)))[network.leaf_nodes[rows.leaf]]

    @property
    def arguments(self) -> str:
        """The command line, or else the options that differ from their defaults as flags."""
        if self.provenance:
            return self.provenance.arguments
        words = [self.result.network.origin]
        for name, option in OPTIONS.items():
            value = self.result.options.get(name)
            if value and option.type is bool:
                words.append(option.flag)
            elif option.type is not bool and isinstance(value, int | float | str) and value != option.default:
                words += [option.flag, str(value)]
        return " ".join(words)

    @property
    def started_at(self) -> str:
        """When the command began; a result written from Python is taken to have just finished."""
        started = self.provenance.started if self.provenance else time.time() - self.result.seconds
        return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(started))

    @property
    def bipartite_start(self) -> int | None:
        """The id of the first feature node, where one number divides the sides."""
        features = self.result.network.features
        return None if features is None else ids.bipartite_start(features, ids.state_ids(self.result))

    def short_header(self, remark: str = "") -> str:
        """The two comment lines that say what wrote the file. The first ends in `remark`."""
        version = f"{_core.__version__} format {_core.FORMAT_VERSION}"
        return f"# mapeq {version}{remark}\n# mapeq {escape(self.arguments)}\n"

    def header(self, *last: str) -> str:
        """The comment lines of a tree or clu file."""
        result, trials = self.result, len(self.result.codelengths)
        lines = [f"started at {self.started_at}", f"completed in {result.seconds:g} s"]
        if not self.legacy_header:
            lines += [f"trials {trials} of {planned_trials(result.options)}", f"seed {result.options['seed']}"]
        lines += [
            f"partitioned into {result.num_levels} levels with {result.num_top_modules} top modules",
            f"codelength {result.codelength:g} bits",
            f"relative codelength savings {100 * result.relative_codelength_savings:g}%",
            f"flow model {result.options['flow_model']}",
        ]
        if self.provenance and not self.legacy_header:
            for kind, file in self.provenance.inputs.items():
                size = f" ({file['size']} bytes)" if kind == "input" else ""
                lines.append(f"{INPUT_KINDS[kind]} fingerprint {file['hash']}{size}")
            lines.append(f"config fingerprint {self.provenance.config_fingerprint}")
        if result.network.states:
            lines += ["higher order", "state level" if self.states else "physical level"]
        if not self.legacy_header and (start := self.bipartite_start) is not None:
            lines.append(f"bipartite start id {start}")
        return self.short_header() + "".join(f"# {line}\n" for line in (*lines, *last))
