import numpy as np
import pytest

from kaldi_lmadapt.base.compute import arrays


@pytest.mark.parametrize("sizes", [[0], [0, 0], [7], [0, 3, 0, 0, 11, 1, 0], [4, 4, 4]])
def test_joining_is_concatenation(monkeypatch, sizes):
    monkeypatch.setattr(arrays, "_COPY_STEP", 4)
    parts = [np.random.default_rng(i).random(size) for i, size in enumerate(sizes)]
    assert np.array_equal(arrays.joined(parts), np.concatenate(parts))
