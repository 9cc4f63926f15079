"""Tuning a few settings of a costly function."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from kaldi_lmadapt.base.progress import progress


def compass_search(
    loss: Callable[[Sequence[float]], float],
    start: Sequence[float],
    steps: Sequence[float],
    evaluations: int,
) -> list[float]:
    """Step along one setting while that helps, then along the next; halve a step that fails."""
    point, best, sizes = list(start), loss(start), list(steps)
    axis, turned, gained = 0, False, False
    for _ in progress(range(evaluations - 1), "tuning", "trials"):
        trial = [x + sizes[axis] * (i == axis) for i, x in enumerate(point)]
        value = loss(trial)
        if value < best - 1e-4:
            point, best, gained = trial, value, True
        elif turned or gained:
            sizes[axis] /= 2
            axis, turned, gained = (axis + 1) % len(point), False, False
        else:
            sizes[axis], turned = -sizes[axis], True
    return point
