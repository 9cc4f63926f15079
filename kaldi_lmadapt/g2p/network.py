"""A small feed-forward classifier of rows of symbols, in numpy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax
from threadpoolctl import threadpool_limits

from kaldi_lmadapt.base.compute.arrays import Ids, Singles
from kaldi_lmadapt.base.compute.kernels import kernel

_HIDDEN_SIZE = 192  # Of both hidden layers.
_BATCH_SIZE = 256
_EPOCHS = 7
_MAX_TURNS = 1_700_000  # Bounds the time, whatever the size of the lexicon.
_LEARNING_RATE = 4e-3  # Falls to zero in a straight line.
_BETA1, _BETA2, _LEAST_SCALE = np.float32(0.9), np.float32(0.99), np.float32(1e-4)  # Adam's.
# These keep the arithmetic out of the denormal numbers, which are slow.
_EPSILON, _LOWEST_SCORE = np.float32(1e-12), np.float32(-25)
_ZERO, _ONE = np.float32(0), np.float32(1)


class Network(NamedTuple):
    """Two hidden layers of rectified units. The first adds up a vector for each symbol of a row."""

    vectors: Singles
    middle: Singles
    middle_bias: Singles
    last: Singles
    last_bias: Singles

    def log_probabilities(self, rows: Ids, classes: Ids) -> Singles:
        """The natural log of each row's probability of its class."""
        return log_softmax(self._forward(rows)[-1], axis=1)[np.arange(len(rows)), classes]

    def gradients(self, rows: Ids, classes: Ids, weights: Singles, out: Network) -> None:
        """Those of the rows' weighted cross-entropy, for each of the network's arrays."""
        first, second, scores = self._forward(rows)
        scores -= scores.max(axis=1, keepdims=True)
        d_scores = np.exp(np.maximum(scores, _LOWEST_SCORE, out=scores), out=scores)
        d_scores /= d_scores.sum(axis=1, keepdims=True)
        d_scores[np.arange(len(rows)), classes] -= 1
        d_scores *= weights[:, None]
        d_second = d_scores @ self.last.T
        d_second *= second > 0
        d_first = d_second @ self.middle.T
        d_first *= first > 0
        out.vectors.fill(0)
        _add_to_vectors(d_first, rows, out.vectors)
        np.matmul(first.T, d_second, out=out.middle)
        d_second.sum(axis=0, out=out.middle_bias)
        np.matmul(second.T, d_scores, out=out.last)
        d_scores.sum(axis=0, out=out.last_bias)

    def _forward(self, rows: Ids) -> tuple[Singles, Singles, Singles]:
        first = np.zeros((len(rows), _HIDDEN_SIZE), np.float32)
        _rectified_sums(self.vectors, rows, first)
        second = first @ self.middle
        second += self.middle_bias
        scores = np.maximum(second, 0, out=second) @ self.last
        scores += self.last_bias
        return first, second, scores


def fit_network(
    rows: Ids, classes: Ids, chances: Singles, symbol_count: int, class_count: int
) -> Network:
    """Minimise the cross-entropy with Adam, by importance sampling.

    Each time that a row's turn comes, it is used with its chance, and weighs the more for that.
    """
    random = np.random.default_rng(0)
    network = Network._make(
        random.normal(0, scale, shape).astype(np.float32)
        for scale, shape in (
            (0.1, (symbol_count, _HIDDEN_SIZE)),
            (_HIDDEN_SIZE**-0.5, (_HIDDEN_SIZE, _HIDDEN_SIZE)),
            (0.0, (_HIDDEN_SIZE,)),
            (_HIDDEN_SIZE**-0.5, (_HIDDEN_SIZE, class_count)),
            (0.0, (class_count,)),
        )
    )
    gradients, means, squares = (Network._make(map(np.zeros_like, network)) for _ in range(3))
    order = np.concatenate([random.permutation(len(rows)) for _ in range(_EPOCHS)])
    order = order[:_MAX_TURNS]
    order = order[random.random(len(order)) < chances[order]]
    steps = len(order) // _BATCH_SIZE
    with threadpool_limits(1, "blas"):  # On products so small, threads would only wait.
        for step in range(steps):
            batch = order[step * _BATCH_SIZE : (step + 1) * _BATCH_SIZE]
            network.gradients(rows[batch], classes[batch], 1 / chances[batch], gradients)
            rate = np.float32(_LEARNING_RATE * (1 - step / steps))
            for arrays in zip(network, gradients, means, squares, strict=True):
                _adam_step(rate, *(each.ravel() for each in arrays))
    return network


@kernel
def _rectified_sums(vectors: Singles, rows: Ids, sums: Singles) -> None:
    for row in range(len(rows)):
        total = sums[row]
        for symbol in rows[row]:
            vector = vectors[symbol]
            for unit in range(_HIDDEN_SIZE):
                total[unit] += vector[unit]
        for unit in range(_HIDDEN_SIZE):
            total[unit] = max(total[unit], _ZERO)


@kernel
def _add_to_vectors(values: Singles, rows: Ids, vectors: Singles) -> None:
    for row in range(len(rows)):
        value = values[row]
        for symbol in rows[row]:
            vector = vectors[symbol]
            for unit in range(_HIDDEN_SIZE):
                vector[unit] += value[unit]


@kernel
def _adam_step(
    rate: np.float32, weights: Singles, gradients: Singles, mean: Singles, square: Singles
) -> None:
    for i in range(len(weights)):
        gradient = gradients[i] + _EPSILON
        mean[i] = _BETA1 * mean[i] + (_ONE - _BETA1) * gradient
        square[i] = _BETA2 * square[i] + (_ONE - _BETA2) * gradient * gradient
        weights[i] -= rate * mean[i] / (np.sqrt(square[i]) + _LEAST_SCALE)
