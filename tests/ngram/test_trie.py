import random

import numpy as np
import pytest

from kaldi_lmadapt.ngram.trie_sets import closed, subset, union
from tests.oracles import SHAPES, random_lm


def ngrams(trie):
    """Each node's word ids, after checking the order and the suffix links."""
    nodes = [()]
    for history in range(trie.histories):
        children = trie.word[trie.child[history] : trie.child[history + 1]].tolist()
        nodes += [(*nodes[history], word) for word in children]
    assert nodes == sorted(set(nodes), key=lambda ngram: (len(ngram), ngram))
    assert [nodes[suffix] for suffix in trie.suffix] == [ngram[1:] for ngram in nodes]
    assert trie.orders().tolist() == list(map(len, nodes))
    assert [nodes[parent] for parent in trie.parents()] == [ngram[:-1] for ngram in nodes]
    return nodes


@pytest.fixture(params=SHAPES, ids=str)
def trie(request):
    return random_lm(0, *request.param).model().trie


def test_rows_spell_the_nodes_and_match_finds_them(trie):
    rows = trie.rows(np.arange(len(trie)), trie.order)
    assert [tuple(row[row >= 0]) for row in rows] == ngrams(trie)
    assert trie.match(rows)[1].tolist() == list(range(len(trie)))


def test_a_walk_finds_the_longest_matches_across_its_pieces(trie):
    nodes = ngrams(trie)
    tokens = (
        np.random.default_rng(0).choice([0, 2, 3, 3, 3, 4, 4, 5], (1 << 18) + 50).astype(np.int32)
    )
    history, entry = trie.walk(tokens)
    for at in range(len(tokens) - 100, len(tokens)):
        endings = [tuple(tokens[at - k : at + 1].tolist()) for k in reversed(range(trie.order))]
        endings = [ngram for ngram in endings if 0 not in ngram[1:]]
        assert nodes[entry[at]] == next(g for g in endings if g in nodes)
        assert nodes[history[at]] == next(g[:-1] for g in endings if g[:-1] in nodes)


@pytest.mark.parametrize("order", [1, 3, 6])
def test_a_union_is_the_union_of_the_sets(trie, order):
    other = random_lm(1, order, pruned=True).model().trie
    merged, own, others = union(trie, other)
    nodes = ngrams(merged)
    assert set(nodes) == {*ngrams(trie), *ngrams(other)}
    assert [nodes[place] for place in own] == ngrams(trie)
    assert [nodes[place] for place in others] == ngrams(other)


@pytest.mark.parametrize("count", [0, 1, 6])
def test_a_closed_subset_holds_every_substring_of_the_choice(trie, count):
    nodes = ngrams(trie)
    chosen = {*random.Random(0).sample(nodes, count), *nodes[trie.level(1)]}
    keep = closed(trie, np.array([ngram in chosen for ngram in nodes]))
    smaller = subset(trie, keep)
    assert set(ngrams(smaller)) == {g[i:j] for g in chosen for i in range(7) for j in range(7)}
    assert ngrams(smaller) == [ngram for ngram, kept in zip(nodes, keep, strict=True) if kept]
