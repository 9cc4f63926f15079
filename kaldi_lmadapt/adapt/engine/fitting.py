"""Finding the weights that make the expected counts meet their targets.

Both optimisers minimise ``Σ weight(h) · log Z(h) − Σ target · λ + ½ Σ precision · λ²``. The last
term is a Gaussian prior. It keeps the optimum finite where a hard constraint would not, as when a
history was only ever followed by one word.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index
from kaldi_lmadapt.base.compute.kernels import AHEAD, kernel, prefetch
from kaldi_lmadapt.base.progress import progress

from .lbfgs import Preconditioner, Solution, dot, has_settled, minimise
from .model import MaxentObjective

_LEAST_COUNT = 1e-100  # Stands in for an expected count or a target of 0 under a logarithm.
_LEAST_PRECISION = 1e-12  # Keeps the Newton step finite for a hard constraint that no event meets.
_NEWTON_STEPS = 4  # On a scaling step's equation, which starts close to its root.
_LEAST_OWN_COUNT = 0.05  # Some curvature, for a feature whose events all have a longer one too.


def newton_step(
    tree: Index, expected: Doubles, target: Doubles, precision: Doubles, gradient: Doubles
) -> Doubles:
    """Solve exactly with the Hessian that the objective has if ``Z`` is held fixed.

    An n-gram's events are also its suffixes' events, so their weights are strongly correlated,
    and a diagonal scaling needs about three times the iterations. The features form a tree, which
    one pass up and one down can solve. Taking the curvature halfway between the expected counts
    and the targets keeps the step near ``log(target / expected)`` far from the optimum.
    """
    step, work = np.zeros(len(tree)), np.zeros((len(tree), 3))
    _solve(tree, expected, target, precision, gradient, step, work)
    return step


def fit(
    objective: MaxentObjective,
    target: Doubles,
    precision: Doubles | float,
    *,
    tolerance: float,
    iterations: int,
    start: Doubles | None = None,
) -> Solution:
    """Fit by L-BFGS, until three iterations gain less than `tolerance` nats."""
    strength = np.broadcast_to(precision, target.shape).copy()
    stiffness = strength if strength.all() else np.maximum(strength, _LEAST_PRECISION)

    def loss(weights: Doubles) -> tuple[float, Doubles, Preconditioner]:
        value, expected = objective.evaluate(weights)
        gradient = strength * weights
        value += dot(weights, gradient) / 2 - dot(weights, target)
        gradient += expected
        gradient -= target
        return value, gradient, partial(newton_step, objective.tree, expected, target, stiffness)

    start = np.zeros(len(target)) if start is None else start
    return minimise(loss, start, tolerance=tolerance, iterations=iterations)


def iterative_scaling(
    objective: MaxentObjective,
    target: Doubles,
    precision: float,
    *,
    overlap: int,
    tolerance: float,
    iterations: int,
) -> Solution:
    """Fit by generalised iterative scaling; up to `overlap` features fire on one event.

    Each step δ solves ``expected · exp(overlap · δ) = target − precision · (λ + δ)``. Without the
    prior, that is ``log(target / expected)`` damped by ``1 / overlap``.
    """
    weights, trace = np.zeros(len(target)), []
    for iteration in progress(range(iterations + 1), "scaling", "iterations", may_stop=True):
        value, expected = objective.evaluate(weights)
        trace.append(value + dot(weights, precision / 2 * weights - target))
        if has_settled(trace, tolerance) or iteration == iterations:
            break
        wanted = target - precision * weights
        weights = weights + _scaling_step(expected, wanted, precision, overlap)
    return Solution(weights, trace, has_settled(trace, tolerance))


def _scaling_step(expected: Doubles, wanted: Doubles, precision: float, overlap: int) -> Doubles:
    expected = np.maximum(expected, _LEAST_COUNT)
    step = np.log(np.maximum(wanted, _LEAST_COUNT) / expected) / overlap
    if not precision:
        return step
    # Newton's method converges from any point above the root of this convex equation.
    step = np.maximum(step, 0.0)
    for _ in range(_NEWTON_STEPS):
        reached = expected * np.exp(overlap * step)
        step -= (reached + precision * step - wanted) / (overlap * reached + precision)
    return step


@kernel
def _solve(
    tree: Index,
    expected: Doubles,
    target: Doubles,
    precision: Doubles,
    gradient: Doubles,
    step: Doubles,
    work: Doubles,
) -> None:
    # Columns of work: the count of the longer features; their stiffness, which on the way down
    # becomes the share of the suffixes' step that this one undoes; and the summed step.
    for i in range(len(tree) - 1, -1, -1):
        later = tree[max(i - AHEAD, 0)]
        prefetch(work, 3 * later + 1)
        prefetch(step, later)
        count, below = (expected[i] + target[i]) / 2, step[i]
        stiffness = max(count - work[i, 0], _LEAST_OWN_COUNT * min(count, 1.0), 0.0) + work[i, 1]
        inverse = 1 / (stiffness + precision[i])
        step[i], work[i, 1] = (below + gradient[i]) * inverse, stiffness * inverse
        if tree[i] >= 0:
            work[tree[i], 0] += count
            work[tree[i], 1] += stiffness * precision[i] * inverse
            step[tree[i]] += below - stiffness * step[i]
    for i in range(len(tree)):
        prefetch(work, 3 * tree[min(i + AHEAD, len(tree) - 1)] + 2)
        above = work[tree[i], 2] if tree[i] >= 0 else 0.0
        step[i] -= work[i, 1] * above
        work[i, 2] = above + step[i]
