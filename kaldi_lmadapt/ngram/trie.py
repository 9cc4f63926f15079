"""A set of n-grams, held in flat arrays.

Each n-gram is a node. Node 0 is the empty history; then come all the unigrams, so that word
``w`` is node ``w + 1``; then the bigrams, and so on, each order sorted by (history, word). With
the words ``<s> </s> <unk> a`` (ids 0 to 3) and the sentence "a"::

    node     0    1    2     3      4   5      6       7
    n-gram   -    <s>  </s>  <unk>  a   <s> a  a </s>  <s> a </s>
    word     0    0    1     2      3   3      1       1           int32
    suffix   0    0    0     0      0   4      2       6           int32
    child    1    5    6     6      6   7      8       8           int32
    starts   0, 1, 5, 7, 8                                         int64

The extensions of history ``h`` are the nodes ``child[h] : child[h + 1]``. Only the nodes below
the top order are histories, so `child` has one element for each of those, and one more.
``suffix[e]`` is the n-gram without its oldest word. Order ``k`` is ``starts[k] : starts[k + 1]``.
Past two billion nodes, `suffix` and `child` are int64.

The set holds every prefix and suffix of its members, and both come before the n-gram itself. So
one pass over the nodes visits low orders first, and no kernel needs to know about orders.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import (
    Doubles,
    Ids,
    Index,
    Links,
    joined,
    link_type,
    segment_ids,
    sorted_places,
)
from kaldi_lmadapt.base.compute.kernels import AHEAD, inline, kernel, look_ahead, prefetch
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.vocabulary import BOS

MAX_ORDER = 32
START = BOS + 1  # The node of <s>.
_SEARCHES = 64  # How many binary searches advance together.


@dataclass(frozen=True, eq=False)
class Trie:
    word: Ids
    child: Links
    suffix: Links
    starts: Index

    def __len__(self) -> int:
        return len(self.word)

    @property
    def order(self) -> int:
        return len(self.starts) - 2

    @property
    def histories(self) -> int:
        return len(self.child) - 1

    @property
    def vocabulary_size(self) -> int:
        return int(self.starts[2]) - 1

    def level(self, order: int) -> slice:
        """The nodes of one order."""
        return slice(int(self.starts[order]), int(self.starts[order + 1]))

    def orders(self) -> Index:
        """Each node's order."""
        return segment_ids(self.starts)

    def parents(self) -> Index:
        """Each node's history."""
        sizes = np.diff(self.child)
        sizes[0] += 1
        return np.repeat(np.arange(self.histories), sizes)

    def parents_of(self, nodes: Index) -> Index:
        """The histories of some nodes. The root is its own."""
        return np.maximum(sorted_places(self.child, nodes), 0)

    def orders_of(self, nodes: Index | int) -> Index:
        return sorted_places(self.starts, nodes)

    def rows(self, nodes: Index, width: int) -> Ids:
        """The words of some nodes, right-aligned in a matrix padded with -1."""
        rows = np.empty((len(nodes), width), np.int32)
        for column in reversed(range(width)):
            rows[:, column] = np.where(nodes > 0, self.word[nodes], -1)
            nodes = self.parents_of(nodes)
        return rows

    def walk(self, tokens: Ids) -> tuple[Index, Index]:
        """For each token, its longest history and its longest n-gram that are in the set.

        The history empties before ``<s>`` and at a negative token, whose n-gram is node 0.
        """
        history, entry = np.empty((2, len(tokens)), np.int64)

        def walk(low: int, high: int) -> None:
            context = min(low, self.order)
            own = tokens[low - context : high]
            nodes = np.add(own, 1, dtype=np.int64)
            searches = np.empty((4, _SEARCHES), np.int64)
            _lengthen(self.child, self.word, self.starts, own, nodes, searches)
            entry[low:high] = nodes[context:]
            _histories(self.suffix, self.histories, own, nodes, history[low:high])

        over_ranges(walk, 0, len(tokens))
        return history, entry

    def match(self, rows: Ids) -> tuple[Index, Index]:
        """`walk` for the last word of each row of a matrix, padded on the left with -1."""
        history, entry = self.walk(separated(rows))
        step = rows.shape[1] + 1
        return history[step - 1 :: step].copy(), entry[step - 1 :: step].copy()

    def with_suffixes(self, values: Doubles) -> Doubles:
        return with_suffixes(self.suffix, values)


def with_suffixes(suffix: Links, values: Doubles) -> Doubles:
    """Add each node's value to all of its suffixes: longest matches become n-gram counts."""
    totals = values.copy()
    _push_down(suffix, totals)
    return totals


class TrieBuilder:
    """Grows a trie one order at a time."""

    def __init__(self, vocabulary_size: int) -> None:
        self.word = np.maximum(np.arange(-1, vocabulary_size, dtype=np.int32), 0)
        self.child: Links = np.array([1, vocabulary_size + 1], link_type(vocabulary_size + 1))
        self.starts = [0, 1, vocabulary_size + 1]

    def add_order(self, offsets: Index, words: Ids) -> None:
        """Append sorted extensions; `offsets` divides them among the present top order."""
        links, before = link_type(len(self.word) + len(words)), len(self.child)
        self.child = joined([self.child.astype(links, copy=False), offsets[1:]])
        self.child[before:] += len(self.word)
        self.word = joined([self.word, words])
        self.starts.append(len(self.word))

    def finish(self) -> Trie:
        """Link the suffixes. One that is not in the set is -1, and the caller must add it."""
        return linked(self.word, self.child, np.array(self.starts, np.int64))


def linked(word: Ids, child: Links, starts: Index) -> Trie:
    """Make a trie of its sorted n-grams by finding each one's suffix."""
    trie = Trie(word, child, np.zeros(len(word), child.dtype), starts)
    if trie.order > 1:
        trie.suffix[trie.level(2)] = word[trie.level(2)] + 1

    def link(low: int, high: int) -> None:
        _link(child, word, trie.suffix, np.empty((4, _SEARCHES), np.int64), low, high)

    for order in range(2, trie.order):
        over_ranges(link, int(starts[order]), int(starts[order + 1]), 1 << 17)
    return trie


def separated(rows: Ids) -> Ids:
    """Turn the rows of a matrix into tokens, with -1 before each."""
    tokens = np.full((len(rows), rows.shape[1] + 1), -1, np.int32)
    tokens[:, 1:] = rows
    return tokens.ravel()


def event_rows(tokens: Ids, order: int) -> Ids:
    """The n-gram that ends at each token after ``<s>``, padded on the left with -1."""
    at = np.flatnonzero(tokens > BOS)
    rows = np.full((len(at), order), -1, np.int32)
    rows[:, -1] = tokens[at]
    for back in range(1, order):
        open_ = (rows[:, -back] > BOS) & (at >= back)
        rows[open_, -back - 1] = tokens[at[open_] - back]
    return rows


@inline
def search(word: Ids, low: int, high: int, wanted: int) -> int:
    """The node in ``low:high`` that ends in the wanted word, or -1."""
    size = high - low
    if size <= 0:
        return -1
    while size > 1:
        half = size >> 1
        low = low + half if word[np.uint64(low + half)] <= wanted else low
        size -= half
    return low if word[low] == wanted else -1


@inline
def extend(child: Links, word: Ids, suffix: Links, history: int, wanted: int) -> int:
    """The longest n-gram that is a suffix of the history followed by the wanted word."""
    while history > 0:
        node = search(word, child[history], child[history + 1], wanted)
        if node >= 0:
            return node
        history = suffix[history]
    return wanted + 1


@inline
def _search_together(word: Ids, searches: Index, count: int, widest: int) -> None:
    """Run `count` binary searches in step, so that their cache misses overlap.

    The rows of `searches` are each one's first node, number of nodes and wanted word, and one that
    is the caller's. The first becomes the node of that word, if there is any.
    """
    lows, sizes, wanted = searches[0], searches[1], searches[2]
    while widest > 1:
        for i in range(count):
            half = sizes[i] >> 1
            lows[i] += half * (word[np.uint64(lows[i] + half)] <= wanted[i])
            sizes[i] -= half
            prefetch(word, lows[i] + (sizes[i] >> 1))
        widest -= widest >> 1


@kernel
def _lengthen(
    child: Links, word: Ids, starts: Index, tokens: Ids, nodes: Index, searches: Index
) -> None:
    """Turn each token's unigram in `nodes` into the longest n-gram that ends there.

    Within one order no token waits for another. Going backward leaves each token's history as the
    order below found it.
    """
    lows, sizes, wanted, places = searches[0], searches[1], searches[2], searches[3]
    for order in range(2, len(starts) - 1):
        at = len(nodes) - 1
        while at > 0:
            count = widest = 0
            while at > 0 and count < len(places):
                look_ahead(child, nodes, at - AHEAD)
                history = nodes[at - 1]
                if min(history, nodes[at]) >= starts[order - 1] and tokens[at] > BOS:
                    low, size = child[history], child[history + 1] - child[history]
                    lows[count], sizes[count] = low, size
                    wanted[count], places[count] = tokens[at], at
                    prefetch(word, low + (size >> 1))
                    widest = max(widest, size)
                    count += size > 0
                at -= 1
            _search_together(word, searches, count, widest)
            for i in range(count):
                if word[lows[i]] == wanted[i]:
                    nodes[places[i]] = lows[i]


@kernel
def _histories(suffix: Links, histories: int, tokens: Ids, nodes: Index, history: Index) -> None:
    """Fill in the longest history of each of the last tokens, from the n-gram before it."""
    context = len(tokens) - len(history)
    for at in range(context, len(tokens)):
        look_ahead(suffix, nodes, at + AHEAD)
        before = nodes[at - 1] if at > 0 and tokens[at] > BOS else 0
        history[at - context] = before if before < histories else suffix[before]


@kernel
def _link(child: Links, word: Ids, suffix: Links, searches: Index, low: int, high: int) -> None:
    """An n-gram's suffix is the extension of its history's suffix by the same word."""
    history, lows, sizes, wanted = low, searches[0], searches[1], searches[2]
    for start in range(child[low], child[high], len(sizes)):
        count, widest = min(len(sizes), child[high] - start), 0
        for i in range(count):
            while child[history + 1] <= start + i:
                history += 1
            look_ahead(child, suffix, history + AHEAD)
            shorter = max(suffix[history], 0)
            lows[i], wanted[i] = child[shorter], word[start + i]
            sizes[i] = child[shorter + 1] - child[shorter] if shorter else 0
            prefetch(word, child[shorter] + (sizes[i] >> 1))
            widest = max(widest, sizes[i])
        _search_together(word, searches, count, widest)
        for i in range(count):
            suffix[start + i] = lows[i] if sizes[i] and word[lows[i]] == wanted[i] else -1


@kernel
def _push_down(suffix: Links, totals: Doubles) -> None:
    for node in range(len(totals) - 1, 0, -1):
        totals[suffix[node]] += totals[node]
