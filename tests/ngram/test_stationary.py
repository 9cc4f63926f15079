import numpy as np
import pytest

from kaldi_lmadapt.ngram.stationary import Chain
from tests.oracles import SHAPES, node_words, random_lm


@pytest.mark.parametrize("order, pruned", SHAPES)
def test_the_stationary_distribution_is_that_of_the_transition_matrix(order, pruned):
    lm = random_lm(0, order, pruned)
    model = lm.model()
    states = {ngram: node for node, ngram in enumerate(node_words(model)[: model.trie.histories])}
    matrix = np.zeros((len(states), len(states)))
    for history, node in states.items():
        for word in lm.words:
            after = ("<s>",) if word == "</s>" else (*history, word)
            while after not in states:
                after = after[1:]
            matrix[node, states[after]] += lm.prob(history, word)
    found = Chain(model.trie, *model.linear()).stationary(tolerance=1e-9)
    np.testing.assert_allclose(found, np.linalg.matrix_power(matrix, 512)[0], atol=1e-6)
