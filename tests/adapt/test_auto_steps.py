import numpy as np
import pytest

from kaldi_lmadapt import adapt_lm, perplexity, text_of, train_lm
from kaldi_lmadapt.adapt.auto import log_linear, pipeline, pruned_background, restoring, steps
from kaldi_lmadapt.adapt.auto.class_ngrams import ClassNgram
from kaldi_lmadapt.adapt.auto.likely_ngrams import likely_ngrams
from kaldi_lmadapt.adapt.auto.log_linear import Groups, Nodes, Term
from kaldi_lmadapt.adapt.engine.model import apply_weights
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.defects import Defects, check_sums
from kaldi_lmadapt.ngram.model import ModelSlot, score_rows
from tests import oracles
from tests.adapt import dialects


@pytest.mark.parametrize("with_dev", [True, False])
def test_what_was_pruned_from_the_background_is_restored(monkeypatch, with_dev):
    general = [line for n in range(5) for line in dialects.lines(f"other {n}", 500)]
    background = train_lm(text_of(general + dialects.lines("calls", 1500, 7)), order=4)
    text, dev, test = (dialects.text("calls", 300, seed) for seed in (1, 2, 3))

    def adapted():
        result = adapt_lm(background, text, dev=dev if with_dev else None, order=3, general=0)
        return result, perplexity(result.model, test).ppl

    whole = adapted()[1]
    monkeypatch.setattr(pruned_background, "MOST_NGRAMS", 500)
    result, restored = adapted()
    check_sums(result.model, defects := Defects())
    assert not defects.found and result.settings["chosen"] != "interpolation"
    assert np.all(np.array(result.model.ngram_counts) >= background.ngram_counts)
    if with_dev:  # The figure came from a part of the model.
        assert result.perplexities["auto"] == pytest.approx(perplexity(result.model, dev).ppl, 1e-4)
    monkeypatch.setattr(restoring.PrunedNgramRestorer, "restore", lambda self, _: self.adapted)
    assert restored < 1.1 * whole and restored < 0.97 * adapted()[1]


def test_a_dev_that_cannot_tell_does_not_lose_the_rest_of_the_background(monkeypatch):
    monkeypatch.setattr(pruned_background, "MOST_NGRAMS", 100)
    monkeypatch.setattr(restoring, "tune_correction", lambda *_: None)
    background, text = dialects.lm("news", 2000), dialects.text("calls", 300)
    result = adapt_lm(background, text, dev=dialects.text("calls", 300, 1), general=0)
    assert result.settings["chosen"] != "interpolation"
    assert result.model.covering(background.trie)[0] is result.model


@pytest.fixture
def classes():
    """a and b are alike, and so are c and d. The text has "a c" and "b d", but not "a d"."""
    text = text_of(["a c", "b d"] * 20 + ["e"] * 40)
    return text, ClassNgram(text, np.array([0, 1, 2, 3, 3, 4, 4, 5], np.int32), np.ones(8), 3)


@pytest.mark.parametrize("order, pruned", oracles.SHAPES)
def test_a_class_model_scores_nodes_as_it_scores_text(classes, order, pruned):
    trie, model = oracles.random_lm(0, order, pruned, "abcde").model().trie, classes[1]
    nodes = np.arange(2, len(trie))
    wanted = score_rows(model, trie.rows(nodes, order))
    np.testing.assert_allclose(model.score_nodes(trie)[nodes], wanted, atol=1e-5)


def test_the_ngrams_that_classes_favour_are_listed(classes):
    text, model = classes
    trie = likely_ngrams([model], count_text(text, 3), 3)
    rows = trie.rows(np.arange(trie.starts[2], trie.starts[3]), 2)
    bigrams = {" ".join(text.vocabulary.words[word] for word in row) for row in rows}
    assert {"a d", "b c"} <= bigrams and not {"a b", "c a", "e d"} & bigrams


@pytest.mark.parametrize("order", [2, 3, 4])
def test_tuning_on_the_needed_ngrams_finds_what_tuning_on_all_does(monkeypatch, order):
    background, text = dialects.lm("news", 2000), dialects.text("calls", 600)
    on_part = adapt_lm(background, text, order=order, general=0)
    monkeypatch.setattr(pipeline, "tune_steps", lambda *given: steps.tune_steps(*given[:4]))
    on_all = adapt_lm(background, text, order=order, general=0)
    assert on_part.perplexities == pytest.approx(on_all.perplexities, rel=1e-4)
    np.testing.assert_allclose(on_part.model.logp, on_all.model.logp, atol=2e-3)


def test_the_correction_that_is_tuned_is_the_one_that_is_applied():
    model, random = oracles.random_lm(0, 3).model(), np.random.default_rng(0)
    nodes = np.arange(len(model.trie))
    # No term's groups lie within another's, and some values are past the clip.
    groups, values = (
        random.integers(0, 3, (2, len(nodes)), np.uint8),
        random.normal(0, 8, len(nodes)),
    )

    def terms(of):
        return [Term(Groups(each[of.own], 3), values[of.own]) for each in groups]

    matrix = np.hstack([np.eye(3)[each] for each in groups]) * np.clip(values, -12, 12)[:, None]
    matrix[:2] = 0
    parameters, counts = random.normal(0, 0.1, 6), random.random(len(nodes))
    design = log_linear._Design.from_terms(terms, Nodes.listed(model.trie, nodes))
    np.testing.assert_allclose(design.weights(parameters), matrix @ parameters, atol=1e-5)
    np.testing.assert_allclose(design.totals(counts), counts @ matrix, atol=1e-3)
    wanted = apply_weights(model, nodes[2:], (matrix @ parameters)[2:])
    np.testing.assert_allclose(
        log_linear.corrected(model, terms, parameters).logp, wanted.logp, atol=1e-5
    )


def test_a_long_text_is_fitted_whole_after_tuning_on_a_sample(monkeypatch):
    background, text = dialects.lm("news", 2000), dialects.text("calls", 1500)
    test, sizes = dialects.text("calls", 300, 3), []
    on_all = perplexity(adapt_lm(background, text, general=0).model, test).ppl

    class Watched(steps.RegularisedFit):
        def __init__(self, prior, domain):
            sizes.append(len(domain.text.tokens))
            super().__init__(prior, domain)

    monkeypatch.setattr(steps, "RegularisedFit", Watched)
    monkeypatch.setattr(steps, "_MOST_TRIAL_TOKENS", len(text.tokens) // 4)
    on_sample = perplexity(adapt_lm(background, text, general=0).model, test).ppl
    assert sizes[0] < 0.4 * sizes[1] < 0.4 * sizes[2] and sizes[2] == len(text.tokens)
    assert on_sample == pytest.approx(on_all, rel=0.01)


@pytest.mark.parametrize("adapted_order, whole_order", [(3, 3), (2, 4), (4, 3)])
def test_restoring_gives_the_model_that_was_tuned(adapted_order, whole_order):
    adapted = oracles.random_lm(0, adapted_order, True).model()
    whole, random = oracles.random_lm(1, whole_order).model(), np.random.default_rng(0)
    listed, parameters = random.random(len(adapted.trie)) < 0.5, random.normal(0, 0.2, 45)
    restorer = restoring.PrunedNgramRestorer(adapted, listed, parameters)
    covering, places = whole.covering(adapted.trie)
    expanded = adapted.reindexed(covering.trie, places)
    wanted = log_linear.corrected(expanded, restorer._terms(covering, places), parameters)
    restored = restorer.restore(ModelSlot(whole))
    np.testing.assert_allclose(restored.logp, wanted.logp, atol=1e-4)
    np.testing.assert_allclose(restored.bow, wanted.bow, atol=1e-4)
