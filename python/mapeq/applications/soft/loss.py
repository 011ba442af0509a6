"""The two-level map equation of soft assignments, and its gradient."""

from typing import Any

import numpy as np
from scipy import sparse

from mapeq._base.arrays import plogp
from mapeq._options.running import AUTO, CONSTRAINTS, DEFAULTS
from mapeq._search.api import run
from mapeq.errors import InputError
from mapeq.record import Array
from mapeq.result import Result

SMALLEST_RATE = 1e-30
"""The slope of x log x is infinite at 0, so logarithms take smaller rates as this one."""

_ROW_SUM_TOLERANCE = 1e-5
_UNSUPPORTED = (
    "recorded_teleportation",
    "regularized",
    "meta_data",
    "node_type_memory",
    "entropy_corrected",
    "preferred_number_of_modules",
    *CONSTRAINTS,
)


class SoftCodelength:
    """The codelength of a network as a differentiable function of soft module assignments.

    Assignments are an array with a row for each of `labels` and a column for each module. Rows are not negative and
    sum to 1. For rows of zeros and a one, the codelength equals that of `mapeq.score`. An evaluation takes time in
    proportion to (nodes + links) × modules.

    Parameters
    ----------
    network
        Anything that `mapeq.run` takes, without state nodes.
    **options
        Flow and reading options of `mapeq.run`, such as `directed` and `markov_time`.

    Attributes
    ----------
    labels
        The node of each row.

    Examples
    --------
    >>> loss = SoftCodelength([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)])
    >>> round(loss([[1, 0]] * 3 + [[0, 1]] * 3), 6)
    2.32073
    """

    def __init__(self, network: Any, **options: Any) -> None:
        refuse_unsupported(options)
        needs_search = isinstance(options.get("markov_time"), str) and options["markov_time"] == AUTO
        self._take_flows(run(network, **{**options, "no_infomap": not needs_search}))

    @classmethod
    def _of(cls, result: Result) -> "SoftCodelength":
        loss = cls.__new__(cls)
        loss._take_flows(result)
        return loss

    def _take_flows(self, result: Result) -> None:
        network = result.network
        if network.states:
            raise InputError(
                f"{network.origin} has state nodes, which the differentiable map equation does not cover. Use "
                "mapeq.run(...).memberships() for the overlapping modules of a higher-order network."
            )
        refuse_unsupported(result.options)
        self.labels: Array = network.labels
        size = network.num_nodes
        flow = sparse.csr_array((result._link_flows(), (network.sources, network.targets)), shape=(size, size))
        self._symmetric = result.options["flow_model"] == "undirected"
        if self._symmetric:
            flow = flow + flow.T - sparse.diags_array(flow.diagonal())
        self._flow = flow.tocsr()
        self._total = float(flow.sum())
        visits = result.tree.leaf_flow
        self._visits = visits
        # Zero in the plain models. Markov times and bipartite networks part the visits from the link flows.
        self._surplus = visits - flow.sum(axis=0)
        self._node_entropy = -_plogp(visits)

    def __call__(self, assignments: Any) -> float:
        """The codelength in bits."""
        return self.with_gradient(assignments)[0]

    def with_gradient(self, assignments: Any) -> tuple[float, Array]:
        """The codelength in bits, and its derivative with respect to each entry of `assignments`."""
        return self._evaluate(self._checked(assignments))

    def _evaluate(self, soft: Array) -> tuple[float, Array]:
        """Only the diagonal and the margins of the flows between modules are needed, never their whole matrix."""
        forward = self._flow @ soft
        backward = forward if self._symmetric else self._flow.T @ soft
        leaving, arriving = forward.sum(axis=1), backward.sum(axis=1)
        inside = np.einsum("um,um->m", soft, forward)
        arrivals = arriving @ soft
        exits, enters = leaving @ soft - inside, arrivals - inside
        uses = exits + arrivals + self._surplus @ soft
        switches = self._total - inside.sum()
        bits = _plogp(switches) - _plogp(enters) - _plogp(exits) + _plogp(uses) + self._node_entropy

        by_use = _slope(uses)
        by_source, by_target = by_use - _slope(exits), by_use - _slope(enters)
        by_inside = by_use - _slope(switches) - by_source - by_target
        gradient = (forward + backward) * by_inside
        gradient += np.column_stack([leaving, arriving, self._surplus]) @ np.vstack([by_source, by_target, by_use])
        gradient += (forward @ by_target + backward @ by_source)[:, None]
        return bits, gradient

    def _checked(self, assignments: Any) -> Array:
        try:
            soft = np.asarray(assignments, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"The assignments are not an array of numbers: {error}") from error
        check_shape(soft.shape, len(self.labels))
        valid = (soft >= 0).all(axis=1) & (np.abs(soft.sum(axis=1) - 1) <= _ROW_SUM_TOLERANCE)
        if not valid.all():
            row = int(np.argmin(valid))
            raise bad_row(self.labels, row, soft[row].sum(), soft[row].min())
        return soft


def refuse_unsupported(options: Any) -> None:
    """Refuse the options that add flows or costs which the soft codelength leaves out."""
    for name in _UNSUPPORTED:
        value, default = options.get(name), DEFAULTS[name]
        if value is not None and (default is None or value != default):
            raise InputError(f"The differentiable map equation does not cover the option {name}. Leave it out.")


def check_shape(shape: tuple[int, ...], num_nodes: int) -> None:
    """Refuse assignments that are not nodes × modules."""
    if len(shape) != 2 or shape[0] != num_nodes or shape[1] == 0:
        raise InputError(
            f"The assignments have shape {shape}. Give a row for each of the {num_nodes:,} nodes, in the order of "
            "`labels`, and a column for each module."
        )


def bad_row(labels: Array, row: int, total: float, smallest: float) -> InputError:
    """The error for a row of assignments that is no probability distribution."""
    return InputError(
        f"The assignments of node {labels.tolist()[row]!r} (row {row}) sum to {total:.6g} and the smallest is "
        f"{smallest:.6g}. Rows must sum to 1 and not be negative; apply a softmax to each row."
    )


def _plogp(rates: Array) -> float:
    return float(np.sum(plogp(np.maximum(rates, 0.0))))  # a difference of rates can round to below 0


def _slope(rates: Array) -> Array:
    return np.log2(np.maximum(rates, SMALLEST_RATE)) + 1 / np.log(2)
