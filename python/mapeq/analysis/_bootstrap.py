"""Resampling a network's link weights, and searching the samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mapeq._search.dropping import drop_rows
from mapeq._search.job import Job
from mapeq._search.trials import tree_of
from mapeq.analysis._hierarchy import Hierarchy
from mapeq.analysis._searches import job_like, search_once
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array, give
from mapeq.result import Result

_LARGEST_COUNT = 1e18  # NumPy draws none beyond, and the relative noise there is a billionth


class Layers(NamedTuple):
    """A multilayer network before its coupling. The observed links are those inside its layers."""

    network: Network
    """Each state is labelled by its position in the coupled network, or by -1 if it is not there."""
    options: Mapping[str, Any]
    """As they are before the coupling."""

    @classmethod
    def of(cls, network: Network, options: Mapping[str, Any], coupled: Network) -> "Layers":
        """Match the states of a network with those that are left in its coupled form."""
        assert network.states is not None
        position = {label: index for index, label in enumerate(coupled.leaf_labels.tolist())}
        positions = np.array([position.get(label, -1) for label in network.leaf_labels.tolist()])
        return cls(replace(network, states=replace(network.states, labels=positions)), options)

    def couple(self, weights: Array, like: Network) -> Network:
        """The coupled network for other weights, on the states of `like`."""
        from mapeq._search.coupling import couple

        coupled = couple(replace(self.network, weights=weights), self.options)
        sources, targets = coupled.leaf_labels[coupled.sources], coupled.leaf_labels[coupled.targets]
        kept = (sources >= 0) & (targets >= 0)
        sample = replace(like, sources=sources[kept], targets=targets[kept], weights=coupled.link_weights[kept])
        return drop_rows(sample, self.options["weight_threshold"], self.options["no_self_links"])


class Bootstrap(NamedTuple):
    """All that a worker needs to draw and search any sample."""

    job: Job
    noise: float | None
    layers: Layers | None

    @classmethod
    def of(
        cls, reference: Result, options: Mapping[str, Any], noise: float | None, layers: Layers | None
    ) -> "Bootstrap":
        """Prepare to resample the network of a result, in which every node stays even if it loses all its links."""
        job = job_like(reference, options)
        bootstrap = cls(job._replace(network=replace(reference.network, declared=True)), noise, layers)
        weights, observed = bootstrap._links()
        if not weights[observed].any():
            raise InputError(f"{reference.network.origin} has no links to resample. Give a network with links.")
        if noise is None and len(fractions := weights[observed & (weights % 1 != 0)]):
            coupled = reference.network.states is not None and reference.network.states.layers is not None
            warn(
                f"Poisson resampling takes weights as counts, but {reference.network.origin} has weights such as "
                f"{fractions[0]:g}. Set noise (--noise) to their relative error instead"
                + (", or give the layers in place of a Result." if coupled and layers is None else ".")
            )
        return bootstrap

    @property
    def network(self) -> Network:
        """The observed network."""
        return self.job.network

    def _links(self) -> tuple[Array, Array]:
        """The weights, and a mask of those that are observations."""
        if self.layers is None:
            return self.network.link_weights, np.ones(self.network.num_links, dtype=bool)
        network = self.layers.network
        assert network.states is not None and network.states.layers is not None
        return network.link_weights, network.states.layers[network.sources] == network.states.layers[network.targets]

    def draw(self, rng: np.random.Generator) -> Network:
        """One resampled network."""
        weights, observed = self._links()
        if self.noise is None:
            observed &= weights <= _LARGEST_COUNT
            drawn: Array = rng.poisson(np.where(observed, weights, 0.0))
        else:
            drawn = weights * rng.gamma(self.noise**-2, self.noise**2, len(weights))
        weights = give(np.where(observed, drawn, weights))
        if self.layers is not None:
            return self.layers.couple(weights, self.network)
        return drop_rows(replace(self.network, weights=weights), 0.0, False)


def search_sample(bootstrap: Bootstrap, index: int) -> Hierarchy:
    """The partition of one sample, which depends on the seed and the index alone."""
    rng = np.random.default_rng([bootstrap.job.options["seed"], index])
    network, seed = bootstrap.draw(rng), int(rng.integers(2**62))
    return Hierarchy.of_tree(tree_of(search_once(bootstrap.job._replace(network=network), seed)))
