import numpy as np
import pytest

from kaldi_lmadapt import LmAdaptError, mix_lms, perplexity, text_of
from kaldi_lmadapt.ngram.mixing import em_weights
from tests import oracles


@pytest.mark.parametrize("order, pruned", oracles.SHAPES)
def test_every_entry_has_the_mixtures_probability(order, pruned):
    parts = [
        oracles.random_lm(1, order, pruned),
        oracles.random_lm(2, 3, True),
        oracles.random_lm(3, 1),
    ]
    weights = [0.5, 0.3, 0.2]
    mixed = oracles.DictLm.of(mix_lms([part.model() for part in parts], weights=weights))
    assert set(mixed.logp) == set().union(*(part.logp for part in parts))
    for *history, word in set(mixed.logp) - {("<s>",)}:
        wanted = sum(w * part.prob(history, word) for w, part in zip(weights, parts, strict=True))
        assert mixed.prob(history, word) == pytest.approx(wanted, rel=1e-4)
    assert mixed.worst_sum() < 1e-5


def test_vocabularies_are_joined():
    parts = [oracles.random_lm(1, 2, words="abc"), oracles.random_lm(2, 3, words="cde")]
    mixed = oracles.DictLm.of(mix_lms([p.model() for p in parts], dev=text_of(["a b e", "d c"])))
    assert set(mixed.words) == {*"abcde", "<unk>", "</s>"}
    assert mixed.worst_sum() < 1e-5


def test_em_finds_the_best_weight_on_a_grid():
    probabilities = np.random.default_rng(0).random((2, 200)) ** [[1], [1.3]]
    grid = np.linspace(0, 1, 1001)
    best = max(grid, key=lambda w: np.log([w, 1 - w] @ probabilities).sum())
    assert em_weights(probabilities)[0] == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize(
    "options", [{}, {"weights": [1]}, {"weights": [0, 0]}, {"weights": [2, -1]}]
)
def test_unusable_weights_are_refused(options):
    with pytest.raises(LmAdaptError, match=r"\bweights"):
        mix_lms([oracles.random_lm(0, 2).model()] * 2, **options)


def test_as_good_as_srilm(shared):
    lms = [shared / "lm/wsj.arpa.gz", shared / "lm/background.arpa.gz"]
    mixed = mix_lms(lms, dev=shared / "text/wsj/dev.gz")
    assert perplexity(mixed, shared / "text/wsj/eval.gz").ppl_with_unk < 250.25 * 1.005
