"""Finding the augmented copies that no id declares, and counting them once.

Sentences that are equal, or nearly so, form a family. In natural text most long sentences are alone
in theirs, and each larger size is much rarer than the one before. In augmented text one size above
1 stands out. Only then is the text subsampled, and by the same factor everywhere, so that a phrase
which people really say often keeps its frequency.
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Mask, segment_ids
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.corpus.text import Text

from .fingerprints import UnigramSurprisal, hashed, ngram_hashes, sentence_hashes, uniform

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
    """The text with its exact copies and then its near copies removed, if it was augmented."""
    before, surprisal = text.sentences, UnigramSurprisal(text)
    text = _deduplicated(text, _exact_families(text), np.zeros(text.sentences), surprisal)
    text = _deduplicated(text, *_near_families(text, surprisal), surprisal)
    if text.sentences < before:
        log.info(
            "the text looks augmented with copies or near copies, which now count once: "
            "%s of its %s sentences are left",
            f"{text.sentences:,}",
            f"{before:,}",
        )
    return text


def _exact_families(text: Text) -> Index:
    """A number for each sentence, which equal sentences share."""
    return np.unique(sentence_hashes(text), return_inverse=True)[1]


def _deduplicated(
    text: Text, family: Index, centrality: Doubles, surprisal: UnigramSurprisal
) -> Text:
    """Undo one kind of augmentation, if the sizes of the families show it."""
    size = np.bincount(family)
    is_single_original = _families_of_one_original(family, size, surprisal.distinctive(text))
    if not is_single_original.any():
        return text
    # Of a sentence that was said once, the most central version stays.
    said_once, place = is_single_original[family], np.arange(text.sentences)
    is_original = said_once & (_ranks(family, -centrality, place) == 0)
    # Any other family, such as that of "yes", shrinks by the same factor. Those members come first
    # that follow a sentence which stays, so that the recordings stay whole.
    follows_original = is_original[np.maximum.accumulate(np.where(said_once, place, 0))]
    rank = _ranks(family, ~follows_original, uniform(hashed(place)))
    quota = _rounded_at_random(size / size[is_single_original].mean())
    return text.select(np.where(said_once, is_original, rank < quota[family]))


def _families_of_one_original(family: Index, size: Index, is_long: Mask) -> Mask:
    """Which families are copies of a sentence that was said once. In natural text, none is."""
    has_long_sentences = np.bincount(family, is_long) > size / 2
    if np.count_nonzero(has_long_sentences) < _FEWEST_FAMILIES:  # A list of short commands.
        has_long_sentences = size > 0
    copies = _outstanding_size(size[has_long_sentences])
    return has_long_sentences & (size < 2 * copies) & (copies > 1)


def _rounded_at_random(values: Doubles) -> Doubles:
    """Round up or down, so that the total stays about the same."""
    return np.floor(values + uniform(hashed(np.arange(len(values)))))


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


def _near_families(text: Text, surprisal: UnigramSurprisal) -> tuple[Index, Doubles]:
    """Each sentence's family, and how like its relatives it is: an original is the most alike."""
    from scipy.sparse import csgraph, csr_array  # Slow to import.

    version = _exact_families(text)
    _, firsts, repeats = np.unique(version, return_index=True, return_counts=True)
    distinct = text.select(firsts)
    left, right = _candidate_pairs(distinct, surprisal.tokens_for(_SHARED_BITS))
    similarity, row = np.zeros(len(left)), np.empty(_COMPARED_WORDS + 1, np.int64)
    _similarities(distinct.tokens, distinct.offsets, left, right, row, similarity)
    centrality = repeats - _TIE_BREAK * np.diff(distinct.offsets)
    np.add.at(centrality, left, similarity * repeats[right])
    np.add.at(centrality, right, similarity * repeats[left])
    graph = csr_array((similarity, (left, right)), shape=(distinct.sentences,) * 2)
    family = csgraph.connected_components(graph > 0, directed=False)[1].astype(np.int64)
    return family[version], centrality[version]


def _candidate_pairs(text: Text, length: int) -> tuple[Index, Index]:
    """Pairs of sentences that share a rare n-gram."""
    hashes, starts = ngram_hashes(text, length)
    # With the sentence in place of a hash's last bits, numpy's fastest sort serves.
    bits = np.uint64(text.sentences.bit_length())
    keys = np.sort(hashes >> bits << bits | segment_ids(text.offsets)[starts].astype(np.uint64))
    hashes = keys >> bits
    sentence = (keys - (hashes << bits)).astype(np.int64)
    occurrences = np.diff(np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1], True]))
    rare = np.repeat(occurrences <= _MOST_COPIES, occurrences)
    pairs = []
    for gap in range(1, _NEIGHBOURS + 1):
        shared = (hashes[gap:] == hashes[:-gap]) & rare[gap:] & (sentence[gap:] != sentence[:-gap])
        pairs.append(sentence[:-gap][shared] * text.sentences + sentence[gap:][shared])
    left, right = np.divmod(np.unique(np.concatenate(pairs)), text.sentences)
    return left, right


@kernel
def _similarities(
    tokens: Ids, offsets: Index, left: Index, right: Index, row: Index, similarity: Doubles
) -> None:
    """For each pair of near copies, 1 less their Levenshtein distance as a share of the words."""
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
            similarity[pair] = 1 - edits
