import itertools

import numba
import numpy as np

from kaldi_lmadapt.lattice.splitting import hash_combine


@numba.njit
def hashed(start, values):
    for value in values:
        start = hash_combine(start, value)
    return start


def test_short_sequences_of_small_numbers_have_different_hashes():
    sequences = [each for size in range(1, 6) for each in itertools.product(range(7), repeat=size)]
    for start in range(3):
        hashes = {hashed(start, np.array(each)) for each in sequences}
        assert len(hashes) == len(sequences) and hashes.isdisjoint(range(-1, 1 << 16))
