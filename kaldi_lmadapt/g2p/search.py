"""Beam search for a word's likeliest sequences of graphones under an n-gram model."""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Links, Singles
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import START, extend


def best_sequences(model: BackoffModel, choices: Index, beam: int) -> tuple[Ids, Doubles]:
    """Up to `beam` sequences, one a row, and their log10 probabilities after ``<s>``, best first.

    Token i of each is one of ``range(*choices[i])``.
    """
    shape = len(choices) + 1, beam
    scores = np.full(shape, -np.inf)
    nodes, parents = np.zeros((2, *shape), np.int64)
    scores[0, 0], nodes[0, 0] = 0.0, START
    trie = model.trie
    _search(
        trie.child, trie.word, trie.suffix, model.logp, model.bow, choices, scores, nodes, parents
    )

    places = np.flatnonzero(scores[-1] > -np.inf)
    sequences = np.empty((len(places), len(choices)), np.int32)
    for step in range(len(choices), 0, -1):
        sequences[:, step - 1] = trie.word[nodes[step, places]]
        places = parents[step, places]
    return sequences, scores[-1, : len(sequences)]


@kernel
def _search(
    child: Links,
    word: Ids,
    suffix: Links,
    logp: Singles,
    bow: Singles,
    choices: Index,
    scores: Doubles,
    nodes: Index,
    parents: Index,
) -> None:
    """Fill each step's row with its hypotheses, best first: score, last n-gram, and parent."""
    beam = scores.shape[1]
    for step in range(1, len(scores)):
        for parent in range(beam):
            if scores[step - 1, parent] <= scores[step, beam - 1]:
                break
            history = nodes[step - 1, parent]
            if history >= len(bow):  # An n-gram of the top order is no history.
                history = suffix[history]
            for token in range(choices[step - 1, 0], choices[step - 1, 1]):
                node = extend(child, word, suffix, history, token)
                score = scores[step - 1, parent] + logp[node]
                skipped = history
                while node < child[skipped]:
                    score += bow[skipped]
                    skipped = suffix[skipped]

                place = beam
                while place > 0 and scores[step, place - 1] < score:
                    place -= 1
                    if place + 1 < beam:
                        scores[step, place + 1] = scores[step, place]
                        nodes[step, place + 1] = nodes[step, place]
                        parents[step, place + 1] = parents[step, place]
                if place < beam:
                    scores[step, place] = score
                    nodes[step, place] = node
                    parents[step, place] = parent
