"""A last correction of a hierarchical model's in-domain weights, fitted on dev.

One variance serves all of a domain's features, though long and rare ones deserve less trust than
short and frequent ones. So features are grouped by length and by their counts, and each group gets
an offset and a multiple of either domain's weight. That is convex, and needs no further training.
"""

from __future__ import annotations

import math

import numpy as np

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.base.compute.arrays import Doubles, Index, totals_by

from .prior import DomainCounts, Hierarchy

_COUNT_EDGES = (1, 2, 3, 5, 10)  # Trust grows fastest over the first few in-domain occurrences.
_LONGEST = 7  # Longer contexts are too few for groups of their own.
# By length, by in-domain count, and by whether the background has the feature more than once.
_GROUP_SHAPE = (_LONGEST + 1, len(_COUNT_EDGES) + 1, 2)
_GROUPS = math.prod(_GROUP_SHAPE)
_PRECISION = 20.0  # A group needs about this many dev events before they outweigh "no change".
_TOLERANCE, _ITERATIONS = 1.0, 40  # One nat in all is less than chance would gain.


class Shrinkage:
    """For a fitted hierarchy. Parameters tuned on one carry over to another."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        background, domain = hierarchy.background, hierarchy.domain
        count = np.searchsorted(_COUNT_EDGES, domain.count, "right")
        length = np.minimum(domain.lengths(), _LONGEST)
        self._group: Index = np.ravel_multi_index(
            (length, count, background.count > 1), _GROUP_SHAPE
        )
        self._general, self._own = hierarchy.weights[:2]

    def weights(self, parameters: Doubles) -> Doubles:
        offset, own, general = (row[self._group] for row in parameters.reshape(3, -1))
        return offset + (1 + own) * self._own + general * (self._general - self._own)

    def tune(self, dev: DomainCounts) -> Doubles:
        terms = (1.0, self._own, self._general - self._own)

        def by_group(values: Doubles, power: int) -> Doubles:
            return np.concatenate(
                [totals_by(self._group, values * x**power, _GROUPS) for x in terms]
            )

        curvature = by_group(dev.count, 2) + _PRECISION

        def objective(parameters: Doubles) -> tuple[float, Doubles, Preconditioner]:
            value, expected = dev.loss(self.weights(parameters))
            gradient = by_group(expected - dev.count, 1) + _PRECISION * parameters
            value += _PRECISION / 2 * dot(parameters, parameters)
            return value, gradient, lambda vector: vector / curvature

        start = np.zeros(len(terms) * _GROUPS)
        return minimise(objective, start, tolerance=_TOLERANCE, iterations=_ITERATIONS).weights
