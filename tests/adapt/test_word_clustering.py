import numpy as np
import pytest

from kaldi_lmadapt.adapt.word_clustering import exchange_clustering


def likelihood(counts, label):
    member = np.eye(label.max() + 1)[label]
    joint = member.T @ counts @ member
    totals = [(n * np.log(np.maximum(n, 1))).sum() for n in (joint, joint.sum(0), joint.sum(1))]
    return totals[0] - totals[1] - totals[2]


@pytest.mark.parametrize("seed", range(5))
def test_no_single_move_improves_the_result(seed):
    counts = np.random.default_rng(seed).geometric(0.2, (12, 12)) ** (1 + 3 * (seed % 2)) - 1
    left, right = np.array(counts.nonzero(), np.int32)
    label = exchange_clustering(left, right, counts[left, right], 12, 3, passes=50)
    for word in range(12):
        for other in range(3):
            moved = np.where(np.arange(12) == word, other, label)
            assert likelihood(counts, moved) <= likelihood(counts, label) + 1e-5


def planted(seed, words=120, classes=12):
    """Bigram counts of words that fall into classes, from 0 to the thousands."""
    random = np.random.default_rng(seed)
    label, frequency = np.arange(words) % classes, 1 / np.arange(1, words + 1)
    between = random.gamma(0.3, 1, (classes, classes))[label][:, label]
    return random.poisson(30_000 * between * np.outer(frequency, frequency))


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_search_gains_nearly_as_much_as_the_full_one(seed):
    counts = planted(seed)
    left, right = np.array(counts.nonzero(), np.int32)

    def reached(passes, quick):
        label = exchange_clustering(left, right, counts[left, right], 120, 24, passes, quick=quick)
        return likelihood(counts, label)

    quick = [reached(passes, quick=True) for passes in range(5)]
    assert np.diff(quick).min() >= 0
    assert quick[-1] - quick[0] > 0.97 * (reached(4, quick=False) - quick[0])


@pytest.mark.parametrize("quick", [False, True])
def test_counts_past_32_bits_give_the_same_classes(quick):
    counts = planted(0)
    left, right = np.array(counts.nonzero(), np.int32)
    few, many = (
        exchange_clustering(left, right, counts[left, right] << shift, 120, 12, 3, quick=quick)
        for shift in (0, 20)
    )
    assert likelihood(counts, many) == pytest.approx(likelihood(counts, few), rel=1e-3)
