import numpy as np
import pytest

from kaldi_lmadapt.ngram.model import from_probabilities, score_rows
from tests.oracles import SHAPES, DictLm, all_histories, random_lm

pytestmark = pytest.mark.parametrize("order, pruned", SHAPES)


def assert_scores(model, lm, score):
    """Compare every word after every history."""
    events = [(h, w) for h in all_histories(lm.words, model.order - 1) for w in lm.words]
    ids = {word: number for number, word in enumerate(model.vocabulary.words)}
    rows = [[-1] * (model.order - 1 - len(h)) + [ids[x] for x in (*h, w)] for h, w in events]
    found = score_rows(model, np.array(rows, np.int32))
    np.testing.assert_allclose(found, [score(*event) for event in events], atol=1e-5)


def test_scores_are_the_back_off_recursion(order, pruned):
    lm = random_lm(0, order, pruned, words="ab")
    assert_scores(lm.model(), lm, lm.score)


def test_covering_more_ngrams_changes_nothing(order, pruned):
    lm = random_lm(0, order, pruned, words="ab")
    larger = lm.model().covering(random_lm(1, 4, words="ab").model().trie)[0]
    assert_scores(larger, lm, lm.score)
    assert DictLm.of(larger).logp.keys() == lm.logp.keys()


def test_normalising_divides_each_history_by_its_total(order, pruned):
    lm = random_lm(0, order, pruned, words="ab")
    lm.logp = {ngram: 0.7 * value for ngram, value in lm.logp.items()}

    def score(history, word):
        return lm.score(history, word) - np.log10(sum(lm.prob(history, w) for w in lm.words))

    model = lm.model().normalised()
    assert_scores(model, lm, score)
    assert_scores(model, lm, DictLm.of(model).score)


def test_back_off_weights_follow_from_the_probabilities(order, pruned):
    lm = random_lm(0, order, pruned, words="ab")
    model = lm.model()
    prob = np.where(model.implied, 0.5, model.linear()[0])
    assert_scores(
        from_probabilities(model.vocabulary, model.trie, prob, model.implied), lm, lm.score
    )
