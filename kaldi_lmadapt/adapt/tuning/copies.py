"""Finding the augmented copies that no id declares, and counting them once.

Sentences that are equal, or nearly so, form a family. In natural text most long sentences are alone
in theirs, and each larger size is much rarer than the one before. In augmented text one size above
1 stands out. Only then is the text thinned, and by the same factor everywhere, so that a phrase
which people really say often keeps its frequency.
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Mask, owners
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.corpus.text import Text

from .fingerprints import Information, ngram_hashes, scrambled, sentence_hashes, uniform

log = logging.getLogger(__name__)

# A family size stands out if it is this common beside the next smaller size and among all sizes.
# In natural text, Zipf's law makes the first ratio a third for size 2.
_LEAST_RATIO, _LEAST_SHARE, _FEWEST_FAMILIES = 0.7, 0.1, 5
_MOST_COPIES = 32
_SHARED_BITS = 25  # Near copies are looked for among sentences that share about three words.
_NEIGHBOURS = 2  # Each occurrence of such an n-gram is paired with this many later ones.
_MOST_EDITS = 0.4  # Of the longer sentence's words. Two noisy copies differ by twice the noise.
_TIE_BREAK = 1e-6  # Of two equally central versions, the shorter has had nothing added.
_COMPARED_WORDS = 100  # The start of a longer sentence is proof enough.


def without_undeclared_copies(text: Text) -> Text:
    """The text with its exact copies and then its near copies thinned, if it was augmented."""
    before, information = text.sentences, Information(text)
    version = _versions(text)
    text = _thinned(text, version, np.zeros(text.sentences), information)
    text = _thinned(text, *_near_families(text, information), information)
    if text.sentences < before:
        log.info(
            "the text looks augmented with copies or near copies, which now count once: "
            "%s of its %s sentences are left",
            f"{text.sentences:,}",
            f"{before:,}",
        )
    return text


def _versions(text: Text) -> Index:
    """A number for each sentence, which equal sentences share."""
    return np.unique(sentence_hashes(text), return_inverse=True)[1]


def _thinned(text: Text, family: Index, merit: Doubles, information: Information) -> Text:
    """Divide each family by the number of copies, keeping its members of the highest merit."""
    size = np.bincount(family)
    long_sentence = information.distinctive(text)
    long_family = np.bincount(family, long_sentence) > size / 2
    if np.count_nonzero(long_family) < _FEWEST_FAMILIES:  # A list of short commands.
        long_family = size > 0
    copies = _outstanding_size(size[long_family])
    if copies == 1:
        return text
    from_one_original = long_family & (size < 2 * copies)
    factor = size[from_one_original].mean()
    rounding = uniform(scrambled(np.arange(len(size))))  # At random, so that totals stay right.
    quota = np.where(from_one_original, 1, np.floor(size / factor + rounding))

    place = np.arange(text.sentences)
    original = from_one_original[family] & (_ranks(family, -merit, place) == 0)
    # Which "yes" to keep: one that follows a kept original, so that the recordings stay whole.
    last_long = np.maximum.accumulate(np.where(from_one_original[family], place, 0))
    rank = _ranks(family, ~original[last_long], uniform(scrambled(place)))
    return text.select(np.where(from_one_original[family], original, rank < quota[family]))


def _outstanding_size(sizes: Index) -> int:
    """The commonest family size above 1, if it is too common to be natural; otherwise 1."""
    families = np.bincount(sizes, minlength=_MOST_COPIES + 1)[: _MOST_COPIES + 1]
    size = 2 + int(families[2:].argmax())
    natural = _LEAST_RATIO * families[size - 1]
    least = max(natural, _LEAST_SHARE * np.count_nonzero(sizes), _FEWEST_FAMILIES)
    return size if families[size] >= least else 1


def _ranks(family: Index, first_key: Doubles | Mask, second_key: Doubles | Index) -> Index:
    """Each sentence's place within its family, when that is sorted by the keys."""
    order = np.lexsort((second_key, first_key, family))
    ranks = np.empty(len(family), np.int64)
    ranks[order] = np.arange(len(family)) - np.searchsorted(family[order], family[order])
    return ranks


def _near_families(text: Text, information: Information) -> tuple[Index, Doubles]:
    """Each sentence's family, and how like its relatives it is: an original is the most alike."""
    version = _versions(text)
    _, firsts, repeats = np.unique(version, return_index=True, return_counts=True)
    distinct = text.select(firsts)
    left, right = _candidate_pairs(distinct, information.tokens_for(_SHARED_BITS))
    root, likeness = np.arange(distinct.sentences), np.zeros(len(left))
    row = np.empty(_COMPARED_WORDS + 1, np.int64)
    _join_near_copies(distinct.tokens, distinct.offsets, left, right, row, root, likeness)
    merit = repeats - _TIE_BREAK * np.diff(distinct.offsets)
    np.add.at(merit, left, likeness * repeats[right])
    np.add.at(merit, right, likeness * repeats[left])
    while (root != root[root]).any():
        root = root[root]
    return np.unique(root, return_inverse=True)[1][version], merit[version]


def _candidate_pairs(text: Text, length: int) -> tuple[Index, Index]:
    """Pairs of sentences that share a rare n-gram."""
    hashes, starts = ngram_hashes(text, length)
    order = np.argsort(hashes, kind="stable")
    hashes, sentence = hashes[order], owners(text.offsets)[starts[order]]
    occurrences = np.diff(np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1], True]))
    rare = np.repeat(occurrences <= _MOST_COPIES, occurrences)
    pairs = []
    for gap in range(1, _NEIGHBOURS + 1):
        shared = (hashes[gap:] == hashes[:-gap]) & rare[gap:] & (sentence[gap:] != sentence[:-gap])
        pairs.append(sentence[:-gap][shared] * text.sentences + sentence[gap:][shared])
    left, right = np.divmod(np.unique(np.concatenate(pairs)), text.sentences)
    return left, right


@kernel
def _join_near_copies(
    tokens: Ids,
    offsets: Index,
    left: Index,
    right: Index,
    row: Index,
    root: Index,
    likeness: Doubles,
) -> None:
    """Unite the pairs whose edit distance is small, in the union-find forest `root`."""
    for pair in range(len(left)):
        a, b = left[pair], right[pair]
        words_a, words_b = offsets[a + 1] - offsets[a] - 2, offsets[b + 1] - offsets[b] - 2
        if abs(words_a - words_b) > _MOST_EDITS * max(words_a, words_b):
            continue
        words_a, words_b = min(words_a, _COMPARED_WORDS), min(words_b, _COMPARED_WORDS)
        for j in range(words_b + 1):
            row[j] = j
        for i in range(1, words_a + 1):
            diagonal, row[0] = row[0], i
            for j in range(1, words_b + 1):
                replaced = diagonal + (tokens[offsets[a] + i] != tokens[offsets[b] + j])
                diagonal = row[j]
                row[j] = min(replaced, min(row[j], row[j - 1]) + 1)
        edits = row[words_b] / max(words_a, words_b)
        if edits <= _MOST_EDITS:
            likeness[pair] = 1 - edits
            while root[a] != a:
                root[a] = root[root[a]]
                a = root[a]
            while root[b] != b:
                root[b] = root[root[b]]
                b = root[b]
            root[max(a, b)] = min(a, b)
