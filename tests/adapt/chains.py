"""A `DictLm` as a Markov chain over all histories, and text sampled from it."""

import math
import random

import numpy as np

from tests import oracles


def stationary(lm, length):
    """The share of tokens at which each history of `length` words occurs, by a dense solve."""
    states = list(oracles.all_histories(lm.words, length))
    number = {state: n for n, state in enumerate(states)}
    step = np.zeros((len(states), len(states)))
    for state in states:
        for word in lm.words:
            after = ("<s>",) if word == "</s>" else (*state, word)[-length:]
            step[number[after], number[state]] += lm.prob(state, word)
    system = np.vstack([step - np.eye(len(states)), np.ones(len(states))])
    shares = np.linalg.lstsq(system, np.eye(len(states) + 1)[-1], rcond=None)[0]
    return dict(zip(states, shares, strict=True))


def divergence(source, other):
    """The relative entropy per token from one model to another."""
    return sum(
        share * source.prob(h, w) * math.log(source.prob(h, w) / other.prob(h, w))
        for h, share in stationary(source, source.order - 1).items()
        for w in source.words
    )


def sample(lm, count, seed=0):
    """Sentences, as strings."""
    rng, words, order, known, sentences = random.Random(seed), lm.words, lm.order, {}, []
    for _ in range(count):
        line = ["<s>"]
        while line[-1] != "</s>":
            if (history := tuple(line[-order:])) not in known:
                known[history] = np.cumsum([lm.prob(history, word) for word in words]).tolist()
            line += rng.choices(words, cum_weights=known[history])
        sentences.append(" ".join(line[1:-1]))
    return sentences
