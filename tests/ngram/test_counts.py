from collections import Counter

import pytest

from kaldi_lmadapt import LmAdaptError, text_of
from kaldi_lmadapt.ngram.counts import count_text
from tests.oracles import node_words, random_sentences


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6, 32])
@pytest.mark.parametrize("part", [1, 300, 1 << 16])
def test_counts_are_those_of_a_counter(order, part, monkeypatch):
    monkeypatch.setattr("kaldi_lmadapt.ngram.counts._POSITIONS_IN_A_PART", part)
    sentences, wanted = random_sentences(order, 200), Counter()
    for tokens in (("<s>", *sentence.split(), "</s>") for sentence in sentences):
        wanted.update(
            tokens[i:j] for j in range(2, len(tokens) + 1) for i in range(max(j - order, 0), j)
        )
    counts = count_text(text_of(sentences), order)
    assert {g: n for g, n in zip(node_words(counts), counts.count, strict=True) if n} == wanted
    assert counts.trie.order == min(order, 10)


@pytest.mark.parametrize("order", [0, 33])
def test_the_order_has_limits(order):
    with pytest.raises(LmAdaptError, match="from 1 to 32"):
        count_text(text_of(["a"]), order)
