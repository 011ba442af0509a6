import numpy as np
import pytest

import mapeq
from mapeq.applications import SoftCodelength
from support.applications import DIRECTED_SIX, NINE_NODES, NINE_SHARES, in_order

torch = pytest.importorskip("torch")

from mapeq.applications.torch import MapEquationLoss  # noqa: E402


def test_reference_codelength_and_gradient():
    loss = MapEquationLoss(NINE_NODES)
    soft = torch.tensor(in_order(loss, NINE_SHARES), requires_grad=True)
    bits = loss(soft)
    bits.backward()
    assert bits.item() == pytest.approx(3.506743865, abs=1e-9)
    assert soft.grad[loss.labels.tolist().index(5)].tolist() == pytest.approx([0.63136176, 0.67715856], abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"directed": True}, {"directed": True, "markov_time": 0.7}])
def test_autograd_agrees_with_numpy(options):
    links = [*DIRECTED_SIX, (6, 7), (2, 2)]
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], 7)
    expected, gradient = SoftCodelength(links, **options).with_gradient(shares)
    soft = torch.tensor(shares, requires_grad=True)
    bits = MapEquationLoss(links, **options)(soft)
    bits.backward()
    assert bits.item() == pytest.approx(expected, abs=1e-12)
    np.testing.assert_allclose(soft.grad.numpy(), gradient, atol=1e-12)


@pytest.mark.parametrize("single", [False, True])
def test_training_finds_the_two_groups(single):
    torch.manual_seed(0)
    loss = MapEquationLoss(NINE_NODES).float() if single else MapEquationLoss(NINE_NODES)
    features = torch.eye(9)
    for u, v in NINE_NODES:
        features[u - 1, v - 1] = features[v - 1, u - 1] = 1
    # Without the normalisation, all nodes soon pick the same column, which is a local minimum.
    model = torch.nn.Sequential(torch.nn.Linear(9, 2), torch.nn.BatchNorm1d(2))
    optimiser = torch.optim.Adam(model.parameters(), lr=0.1)
    for _ in range(150):
        optimiser.zero_grad()
        bits = loss(model(features).softmax(dim=1))
        bits.backward()
        optimiser.step()
    assert bits.dtype == torch.float32
    assert bits.item() < 2.87
    modules = model(features).argmax(dim=1).tolist()
    assert {*modules[:4]} | {*modules[5:]} == {0, 1} and len({*modules[:4]}) == len({*modules[5:]}) == 1


def test_empty_modules_keep_the_gradient_finite():
    soft = torch.eye(3)[[0] * 9].requires_grad_()
    MapEquationLoss(NINE_NODES)(soft).backward()
    assert soft.grad.isfinite().all()


def test_logits_and_wrong_shapes_are_refused():
    loss = MapEquationLoss(NINE_NODES)
    with pytest.raises(mapeq.InputError, match="softmax"):
        loss(torch.ones(9, 2))
    with pytest.raises(mapeq.InputError, match="9 nodes"):
        loss(torch.ones(4, 1))
