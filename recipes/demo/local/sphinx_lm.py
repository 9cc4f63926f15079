"""Pruned ARPA files from the English trigram that pocketsphinx ships.

The model comes as a binary trie, on which pocketsphinx 5.1.1's own ARPA writer crashes. Its parts
are little-endian, with logarithms to the base 1.0001:

    header     a 19-byte signature, uint8 order, a uint32 count per order, 4 unused bytes
    codebooks  65,536 float32 each: bigram probability, bigram back-off, trigram probability
    unigrams   float32 probability, float32 back-off, uint32 first bigram
    bigrams    bit fields: previous word, back-off code, probability code, first trigram
    trigrams   bit fields: oldest word, probability code
    words      uint32 size, then NUL-terminated strings

The trie runs from the predicted word back through its history. Each n-gram table has one row
more than its count, and 8 bytes of padding follow the bit-packed ones.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_SHA256 = "db21d0642286677699e6dbc859d2e5395570222361999387ce60f6e1d01995d6"
_CODE_BITS = 16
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
    data = path.read_bytes()
    if hashlib.sha256(data).hexdigest() != _SHA256:
        raise SystemExit(
            f"{path} is not the LM that the demo's lattices were decoded with. "
            "Install the pocketsphinx of recipes/demo/requirements.txt."
        )
    size, bigram_count, trigram_count = np.frombuffer(data, "<u4", 3, 20).tolist()
    books = np.frombuffer(data, "<f4", 3 << _CODE_BITS, 36).reshape(3, -1)
    unigrams = np.frombuffer(data, "<f4,<f4,<u4", size + 1, 36 + books.nbytes)
    offset, word_bits = 36 + books.nbytes + unigrams.nbytes, size.bit_length()
    widths = [word_bits, _CODE_BITS, _CODE_BITS, trigram_count.bit_length()]
    (previous, _, code2, first), offset = _bit_fields(data, offset, bigram_count + 1, widths)
    (oldest, code3), offset = _bit_fields(data, offset, trigram_count + 1, widths[:2])
    words = [*data[offset + 4 :].decode().split("\0")[:size], "<unk>"]

    prob = np.append(_linear(unigrams["f0"][:size]), _UNKNOWN_PROBABILITY)
    prob[words.index("<s>")] = 0
    root = np.zeros(len(words), np.int64)
    one = Level(np.arange(len(words))[:, None], prob / prob.sum(), root, root)

    # The header counts a few bigrams more than the trie holds, so the offsets decide.
    last = _parents(unigrams["f2"].astype(np.int64))
    previous, code2 = previous[: len(last)], code2[: len(last)]
    two = Level(np.column_stack([previous, last]), _linear(books[0])[code2], previous, last)

    suffix = _parents(first[: len(last) + 1])
    oldest, code3 = oldest[: len(suffix)], code3[: len(suffix)]
    prefix = np.searchsorted(last * size + previous, previous[suffix] * size + oldest)
    ids = np.column_stack([oldest, two.ids[suffix]])
    found = (two.ids[np.minimum(prefix, len(last) - 1)] == ids[:, :2]).all(axis=1)
    three = Level(ids[found], _linear(books[2])[code3[found]], prefix[found], suffix[found])
    return SphinxLm(words, [one, two, three])


def write_pruned(lm: SphinxLm, path: Path, *, order: int, threshold: float) -> None:
    """Write the n-grams whose share of the relative entropy to the order below passes `threshold`.

    That share is ``p(hw) · |log p(w|h) - log p(w|h')|``. The lattices' graph costs depend on the
    result, which is why the demo prunes for itself.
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


def _bit_fields(data: bytes, offset: int, rows: int, widths: list[int]) -> tuple[list[Ints], int]:
    """The columns of a bit-packed table, and the offset after it."""
    size = (rows * sum(widths) + 7) // 8
    windows: Ints = np.ndarray(size, "<i8", data, offset, strides=(1,))
    bit, columns = np.arange(rows, dtype=np.int64) * sum(widths), []
    for width in widths:
        columns.append((windows[bit >> 3] >> (bit & 7)) & ((1 << width) - 1))
        bit += width
    return columns, offset + size + 8


def _parents(first_child: Ints) -> Ints:
    return np.repeat(np.arange(len(first_child) - 1), np.diff(first_child))


def _linear(logs: NDArray[np.float32]) -> Floats:
    return np.power(1.0001, logs.astype(np.float64))


def _log10(values: Floats) -> list[str]:
    return [f"{value:.5f}" for value in np.log10(np.maximum(values, 1e-99)).tolist()]
