"""The look-ahead and the reachable states of random graphs with cycles, by brute force."""

import numpy as np
import pytest

from kaldi_lmadapt.graph.arcs import make_fst
from kaldi_lmadapt.vosk.graph.lookahead import next_words
from kaldi_lmadapt.vosk.graph.reachable import connected

STATES, FINAL = 40, 60


def closure(source, dest):
    reaches = np.eye(STATES, dtype=bool)
    reaches[source, dest] = True
    return np.linalg.matrix_power(reaches, STATES)


@pytest.mark.parametrize("arcs", [30, 80, 200])
@pytest.mark.parametrize("seed", range(5))
def test_random_graphs(arcs, seed):
    random = np.random.default_rng(seed)
    source, dest = random.integers(STATES, size=(2, arcs))
    words = random.integers(1, FINAL, arcs) * (random.random(arcs) < 0.4)
    is_final, names = random.random(STATES) < 0.1, np.arange(arcs)
    fst = make_fst(0, source, names, words, names, dest, np.where(is_final, 0, np.inf))

    first, bounds = next_words(fst, FINAL)
    used = {*words.tolist(), FINAL} - {0}
    for state, reached in enumerate(closure(source[words == 0], dest[words == 0])):
        own = bounds[first[state] : first[state + 1]]
        wanted = {*words[reached[source]].tolist(), FINAL * is_final[reached].any()} - {0}
        assert {label for begin, end in own for label in range(begin, end)} & used == wanted
        gaps = zip(own[:-1, 1], own[1:, 0], strict=True)
        assert all(used.intersection(range(*gap)) for gap in gaps)

    reaches = closure(source, dest)
    is_useful = reaches[0] & reaches[:, is_final].any(axis=1)
    assert set(connected(fst).ilabel) == set(names[is_useful[source] & is_useful[dest]])
