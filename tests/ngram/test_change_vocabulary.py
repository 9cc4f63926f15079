import pytest

from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary
from tests.oracles import SHAPES, DictLm, random_lm


@pytest.mark.parametrize("words", ["ab", "abcdxy", ["0", "b", "d", "z"], "x"])
@pytest.mark.parametrize("order, pruned", SHAPES)
def test_the_model_has_exactly_the_new_words_and_sums_to_one(order, pruned, words):
    old, vocabulary = random_lm(0, order, pruned), Vocabulary(words)
    new = DictLm.of(with_vocabulary(old.model(), vocabulary))
    kept = {ngram for ngram in old.logp if all(word in vocabulary for word in ngram)}
    assert new.logp.keys() == kept | {(word,) for word in words}
    assert new.worst_sum() < 1e-5
    for word in set(words) & set("abcd"):
        assert new.prob((), word) == pytest.approx(old.prob((), word), rel=1e-5)


def test_dropped_words_go_to_the_unknown_word_however_it_is_spelled():
    old = random_lm(0, 3, words=["a", "b", "<UNK>"])
    new = DictLm.of(with_vocabulary(old.model(), Vocabulary(["a", "<UNK>"])))
    assert sorted(new.words) == ["</s>", "<UNK>", "a"] and new.worst_sum() < 1e-5
    assert new.prob((), "<UNK>") == pytest.approx(
        sum(old.prob((), w) for w in ("<unk>", "<UNK>", "b")), rel=1e-5
    )
