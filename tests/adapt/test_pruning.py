import math

import numpy as np
import pytest

from kaldi_lmadapt import LmAdaptError, perplexity, prune_lm
from kaldi_lmadapt.adapt.resize import pruning
from tests import oracles
from tests.adapt import chains


@pytest.mark.parametrize("order, pruned", oracles.SHAPES[1:])
@pytest.mark.parametrize("share", [0.0, 0.3, 0.9])
def test_the_budget_is_met_exactly(order, pruned, share):
    lm = oracles.random_lm(0, order, pruned)
    budget = 7 + int(share * (len(lm.logp) - 7))
    small = oracles.DictLm.of(prune_lm(lm.model(), max_ngrams=budget))
    assert len(small.logp) == budget
    assert all(ngram[:-1] in small.logp for ngram in small.logp if len(ngram) > 1)
    assert small.worst_sum() < 1e-5


def test_a_higher_threshold_keeps_less_and_loses_more():
    lm = oracles.random_lm(0, 3)
    pruned = [oracles.DictLm.of(prune_lm(lm.model(), threshold=t)) for t in (0, 1e-3, 1e-2)]
    assert set(lm.logp) == set(pruned[0].logp) > set(pruned[1].logp) > set(pruned[2].logp)
    losses = [chains.divergence(lm, each) for each in pruned]
    assert losses[0] < 1e-3 < losses[1] < losses[2]


@pytest.mark.parametrize("seed", range(4))
def test_the_ngram_that_goes_first_is_among_the_cheapest(seed):
    lm = oracles.random_lm(seed, 2)

    def loss_without(ngram):
        rest = oracles.DictLm({g: p for g, p in lm.logp.items() if g != ngram}, dict(lm.bow))
        kept = [g for g in rest.logp if g[:-1] == ngram[:-1]]
        left, lower = (1 - sum(10 ** lm.logp[g[k:]] for g in kept) for k in (0, 1))
        rest.bow[ngram[:-1]] = math.log10(left / lower)
        return chains.divergence(lm, rest)

    losses = sorted(loss_without(ngram) for ngram in lm.logp if len(ngram) == 2)
    small = oracles.DictLm.of(prune_lm(lm.model(), max_ngrams=len(lm.logp) - 1))
    assert chains.divergence(lm, small) < losses[1] + 2e-4


def test_a_budget_below_the_unigrams_is_refused():
    with pytest.raises(LmAdaptError, match="never pruned"):
        prune_lm(oracles.random_lm(0, 2).model(), max_ngrams=6)


def test_beats_srilm_at_the_same_size(shared):
    small = prune_lm(shared / "lm/background.arpa.gz", max_ngrams=297_571)
    assert sum(small.ngram_counts) == 297_571
    assert perplexity(small, shared / "text/news/eval.gz").ppl_with_unk < 325.62


@pytest.mark.parametrize("step", [1, 3, 1000])
@pytest.mark.parametrize("seed", range(4))
def test_the_top_ngrams_are_those_of_a_full_sort(monkeypatch, seed, step):
    monkeypatch.setattr(pruning, "_SAMPLING_STEP", step)
    trie, random = oracles.random_lm(seed, 4).model().trie, np.random.default_rng(seed)
    importance = random.integers(0, 50, len(trie)).astype(np.float32)
    importance[: trie.starts[2]] = np.inf
    raised = importance.copy()
    for node, parent in reversed(list(enumerate(trie.parents()))):
        for part in (parent, trie.suffix[node]):
            raised[part] = max(raised[part], raised[node])
    for count in (trie.starts[2] + 3, len(trie) // 2, len(trie)):
        chosen = np.flatnonzero(pruning.top_k_ngrams(trie, importance.copy(), count))
        assert chosen.tolist() == sorted(np.argsort(-raised, kind="stable")[:count])
