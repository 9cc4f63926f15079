"""Pruned ARPA files from the English trigram that pocketsphinx ships.

The committed lattices hold the costs of one of them, so this pruning must never change. That is
why the demo does not use ``lmadapt prune``.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt import BackoffModel, load_lm

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_SHA256 = "db21d0642286677699e6dbc859d2e5395570222361999387ce60f6e1d01995d6"
_UNKNOWN_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Level:
    """The n-grams of one order, as parallel arrays.

    `ids` has a row of word ids for each, oldest first. `prefix` and `suffix` index the order
    below: the n-gram without its last word, and without its first. Probabilities are linear.
    """

    ids: Ints
    prob: Floats
    prefix: Ints
    suffix: Ints


@dataclass(frozen=True)
class SphinxLm:
    words: list[str]
    levels: list[Level]


def read_sphinx_lm(path: Path) -> SphinxLm:
    """Read ``en-us.lm.bin``, and give it a unigram for ``<unk>``."""
    if hashlib.sha256(path.read_bytes()).hexdigest() != _SHA256:
        raise SystemExit(
            f"{path} is not the LM that the demo's lattices were decoded with. "
            "Install the pocketsphinx of recipes/demo/requirements.txt."
        )
    model = load_lm(path)
    assert isinstance(model, BackoffModel)
    trie, prob = model.trie, model.linear()[0]
    prob[1 + model.vocabulary.words.index("<unk>")] = _UNKNOWN_PROBABILITY
    prob[trie.level(1)] /= prob[trie.level(1)].sum()
    prob[model.implied & (np.arange(len(trie)) >= trie.starts[2])] = np.nan  # Never kept.
    levels, parents = [], trie.parents()
    for order in range(1, model.order + 1):
        nodes, below = trie.level(order), trie.starts[order - 1]
        ids = trie.rows(np.arange(nodes.start, nodes.stop), order)
        levels.append(Level(ids, prob[nodes], parents[nodes] - below, trie.suffix[nodes] - below))
    return SphinxLm(model.vocabulary.words, levels)


def write_pruned(lm: SphinxLm, path: Path, *, order: int, threshold: float) -> None:
    """Write the n-grams whose share of the relative entropy to the order below passes `threshold`.

    That share is ``p(hw) · |log p(w|h) - log p(w|h')|``.
    """
    levels = lm.levels[:order]
    joint = levels[0].prob.copy()
    joint[lm.words.index("<s>")] = joint[lm.words.index("</s>")]
    keep = [np.ones(len(lm.words), bool)]
    for lower, level in zip(levels, levels[1:], strict=False):
        joint = joint[level.prefix] * level.prob
        gain = np.abs(np.log(level.prob) - np.log(lower.prob[level.suffix] + 1e-99))
        possible = level.ids[:, -1] != lm.words.index("<s>")
        possible &= level.ids[:, -2] != lm.words.index("</s>")
        closed = keep[-1][level.prefix] & keep[-1][level.suffix]
        keep.append(possible & closed & (joint * gain > threshold))

    words = np.array(lm.words, object)
    with path.open("w", encoding="utf-8") as arpa:
        arpa.write("\\data\\\n")
        arpa.writelines(f"ngram {n}={kept.sum()}\n" for n, kept in enumerate(keep, 1))
        for n, (level, kept) in enumerate(zip(levels, keep, strict=True), 1):
            ngrams = list(map(" ".join, words[level.ids[kept]].tolist()))
            columns = [_log10(level.prob[kept]), ngrams]
            if n < order:
                columns.append(_log10(_backoffs(level, levels[n], keep[n])[kept]))
            arpa.write(f"\n\\{n}-grams:\n")
            arpa.writelines("\t".join(row) + "\n" for row in zip(*columns, strict=True))
        arpa.write("\n\\end\\\n")


def _backoffs(histories: Level, level: Level, kept: NDArray[np.bool_]) -> Floats:
    """The weights with which each history sums to one over the n-grams kept."""
    own, lower = (
        1 - np.bincount(level.prefix[kept], prob[kept], len(histories.prob))
        for prob in (level.prob, histories.prob[level.suffix])
    )
    return np.asarray(own / lower, np.float64)


def _log10(values: Floats) -> list[str]:
    return [f"{value:.5f}" for value in np.log10(np.maximum(values, 1e-99)).tolist()]
