import pytest

from kaldi_lmadapt import first_pass_lm, text_of
from tests import oracles
from tests.adapt import chains


def marginal(lm, ngram, histories):
    return sum(
        share * lm.prob(history, ngram[-1])
        for history, share in histories.items()
        if history[len(history) - len(ngram) + 1 :] == ngram[:-1]
    )


@pytest.mark.parametrize("order, pruned", oracles.SHAPES)
def test_small_keeps_exactly_its_ngrams(order, pruned):
    small, large = oracles.random_lm(0, order, pruned), oracles.random_lm(1, 3, words="abcde")
    result = oracles.DictLm.of(first_pass_lm(small.model(), large.model()))
    assert set(result.logp) == set(small.logp)
    assert result.worst_sum() < 1e-5


@pytest.mark.parametrize("from_text", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_small_takes_the_marginals_of_large(seed, from_text):
    small, large = oracles.random_lm(seed, 2, True), oracles.random_lm(seed + 9, 3)
    histories, text = chains.stationary(large, 2), None
    if from_text:
        lines = [
            ["<s>", *line.split()]
            for line in oracles.random_sentences(seed, 60, [*"abcd", "<unk>"])
        ]
        seen = [tuple(line[max(i - 1, 0) : i + 1]) for line in lines for i in range(len(line))]
        histories = {history: seen.count(history) / len(seen) for history in set(seen)}
        text = text_of(" ".join(line[1:]) for line in lines)
    result = oracles.DictLm.of(first_pass_lm(small.model(), large.model(), histories=text))
    for ngram in set(small.logp) - {("<s>",)}:
        wanted = marginal(large, ngram, histories)
        assert marginal(result, ngram, histories) == pytest.approx(wanted, abs=2e-3)


def test_reselecting_keeps_the_size_and_gets_closer():
    small, large = oracles.random_lm(0, 3, True), oracles.random_lm(1, 4)
    kept, chosen = (
        oracles.DictLm.of(first_pass_lm(small.model(), large.model(), reselect=reselect))
        for reselect in (False, True)
    )
    assert (len(chosen.logp), chosen.order) == (len(small.logp), 3)
    losses = [chains.divergence(large, each) for each in (chosen, kept, small)]
    assert losses[0] < losses[1] < losses[2]
