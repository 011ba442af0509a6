"""The differentiable map equation as a PyTorch loss. Needs the extra `torch`."""

from typing import Any

import numpy as np

from mapeq.applications.soft.loss import SMALLEST_RATE, SoftCodelength, bad_row, check_shape
from mapeq.errors import require

__all__ = ["MapEquationLoss"]

torch = require("torch", "torch")
_Module: Any = torch.nn.Module

_ROW_SUM_TOLERANCE = 0.02  # a softmax in half precision is this rough


class MapEquationLoss(_Module):
    """The codelength in bits of soft module assignments, as a loss for any PyTorch model.

    Call it with a tensor that has a row for each of `labels` and a column for each module, such as the row softmax of
    a model's output. The flows are buffers, so `.to(device)` moves them. They are 64-bit; use `.float()` on a device
    without such numbers.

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
    """

    def __init__(self, network: Any, **options: Any) -> None:
        super().__init__()
        loss = SoftCodelength(network, **options)
        self.labels = loss.labels
        self._total, self._node_entropy = loss._total, loss._node_entropy
        links = loss._flow.tocoo()
        ends = torch.tensor(np.vstack([links.row, links.col]).astype(np.int64))
        flow = torch.sparse_coo_tensor(ends, torch.tensor(links.data), links.shape, check_invariants=True)
        self.register_buffer("_flow", flow.coalesce(), persistent=False)
        self.register_buffer("_surplus", torch.tensor(loss._surplus), persistent=False)

    def forward(self, assignments: Any) -> Any:
        """The codelength, as a scalar tensor of the assignments' type."""
        check_shape(tuple(assignments.shape), len(self.labels))
        soft = assignments.to(self._surplus.dtype)
        self._check_rows(soft.detach())
        forward = torch.sparse.mm(self._flow, soft)
        inside = (soft * forward).sum(dim=0)
        arrivals = soft.sum(dim=1) @ forward
        exits, enters = forward.sum(dim=1) @ soft - inside, arrivals - inside
        uses = exits + arrivals + self._surplus @ soft
        bits = _plogp(self._total - inside.sum()) - _plogp(enters) - _plogp(exits) + _plogp(uses) + self._node_entropy
        return bits.to(assignments.dtype) if assignments.is_floating_point() else bits

    def _check_rows(self, soft: Any) -> None:
        valid = (soft >= 0).all(dim=1) & ((soft.sum(dim=1) - 1).abs() <= _ROW_SUM_TOLERANCE)
        if not valid.all():
            row = int(valid.int().argmin())
            raise bad_row(self.labels, row, float(soft[row].sum()), float(soft[row].min()))


def _plogp(rates: Any) -> Any:
    return (rates * torch.log2(rates.clamp_min(SMALLEST_RATE))).sum()
