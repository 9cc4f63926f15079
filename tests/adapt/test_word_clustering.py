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
