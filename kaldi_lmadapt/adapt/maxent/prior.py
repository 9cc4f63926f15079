"""The hierarchical Gaussian prior over a background and an in-domain exponential model.

    Σ_d [ log-likelihood_d(λ_d) − |λ_d − λ*|² / 2σ_d² ] − |λ*|² / 2σ*²

The best global weights λ* are a weighted mean of the two domains', so they are solved for
exactly, and the two sets that remain are trained jointly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.engine.fitting import newton_step
from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.adapt.engine.model import Engine
from kaldi_lmadapt.adapt.tuning.search import compass_search
from kaldi_lmadapt.base.compute.arrays import Doubles, Index
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.ngram.sweeps import Layout

_TRIALS = 13


class Variances(NamedTuple):
    shared: float = 1.5
    background: float = 0.7
    domain: float = 0.15

    def precision(self) -> tuple[float, float, float]:
        """The prior's matrix with λ* eliminated: for the background, across, and for the domain."""
        shared, background, domain = (1 / variance for variance in self)
        total = shared + background + domain
        return (
            background - background**2 / total,
            -background * domain / total,
            domain - domain**2 / total,
        )


@dataclass(frozen=True, eq=False)
class DomainCounts:
    """A text, as its history weights and its counts of the features."""

    engine: Engine
    count: Doubles
    level_ends: Index
    events: float

    @classmethod
    def from_counts(
        cls,
        layout: Layout,
        prior: tuple[Doubles, Doubles],
        features: Index,
        weight: Doubles,
        count: Doubles,
    ) -> DomainCounts:
        level_ends = np.searchsorted(features, layout.first[layout.levels[1:]])
        engine = Engine(layout, *prior, weight, features)
        return cls(engine, count[features], level_ends, float(weight.sum()))

    def lengths(self) -> Index:
        """How many steps of context each feature has."""
        return np.searchsorted(self.level_ends, np.arange(len(self.count)), "right")

    def loss(self, weights: Doubles) -> tuple[float, Doubles]:
        """The negated log-likelihood, up to a constant, and the expected counts."""
        value, expected = self.engine.evaluate(weights)
        return value - dot(weights, self.count), expected


class Hierarchy:
    """Fits for one set of variances after another, each starting from the last."""

    def __init__(self, background: DomainCounts, domain: DomainCounts) -> None:
        self.samples = (background, domain)
        self._weights = np.zeros(2 * len(domain.count))

    @property
    def weights(self) -> Doubles:
        """A row for the background, and one for the domain."""
        return self._weights.reshape(2, -1)

    def objective(
        self, variances: Variances, flat: Doubles
    ) -> tuple[float, Doubles, Preconditioner]:
        own_b, across, own_d = variances.precision()
        weights = flat.reshape(2, -1)
        losses = list(ordered_map(lambda i: self.samples[i].loss(weights[i]), range(2)))
        gradient = np.empty_like(weights)
        gradient[0], gradient[1] = (
            own_b * weights[0] + across * weights[1],
            across * weights[0] + own_d * weights[1],
        )
        value = losses[0][0] + losses[1][0] + dot(flat, gradient.ravel()) / 2
        for row, sample, (_, expected) in zip(gradient, self.samples, losses, strict=True):
            row += expected
            row -= sample.count

        def solve(side: int, precision: Doubles, vector: Doubles) -> Doubles:
            sample = self.samples[side]
            return newton_step(sample.engine.tree, losses[side][1], sample.count, precision, vector)

        def precondition(vector: Doubles) -> Doubles:
            # Block elimination of the domain's weights, with a diagonal Schur complement.
            upper, lower = vector.reshape(2, -1)
            flat_d = np.full(len(lower), own_d)
            schur = own_b - across**2 / (own_d + (losses[1][1] + self.samples[1].count) / 2)
            first = solve(0, schur, upper - across * solve(1, flat_d, lower))
            return np.concatenate([first, solve(1, flat_d, lower - across * first)])

        return value, gradient.ravel(), precondition

    def fit(
        self, variances: Variances, tolerance_per_event: float = 3e-4, iterations: int = 60
    ) -> Doubles:
        """The in-domain weights."""
        tolerance = tolerance_per_event * max(self.samples[1].events, self.samples[0].events / 30)
        self._weights = minimise(
            lambda flat: self.objective(variances, flat),
            self._weights,
            tolerance=tolerance,
            iterations=iterations,
        ).weights
        return self.weights[1]

    def tune(self, dev: DomainCounts) -> Variances:
        def at(point: Sequence[float]) -> Variances:
            domain, background, shared = map(math.exp, point)
            return Variances(shared, background, domain)

        def loss(point: Sequence[float]) -> float:
            return dev.loss(self.fit(at(point), 2e-3, 14))[0] / dev.events

        self.fit(Variances(), 1e-3)
        start = [math.log(variance) for variance in reversed(Variances())]
        return at(compass_search(loss, start, (-0.8, 0.6, -0.5), _TRIALS))
