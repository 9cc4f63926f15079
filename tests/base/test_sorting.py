import numpy as np
import pytest

from kaldi_lmadapt.base.compute.arrays import offsets_of
from kaldi_lmadapt.base.compute.sorting import group_by, sort_rows, sort_within

CHUNK = 1 << 15


@pytest.mark.parametrize("largest", [3, 2**31])
@pytest.mark.parametrize(
    "sizes",
    [
        [],
        [0, 0],
        [0, 5, 0, 1, 0],
        [3, 0, 7] * 20_000,
        [CHUNK - 1, CHUNK, CHUNK, 1, CHUNK + 1, 2],
        [0, 5 * CHUNK, 0, 3, 3 * CHUNK],
    ],
    ids=len,
)
def test_sorting_within_segments_is_a_stable_lexicographic_sort(sizes, largest):
    sizes = np.array(sizes, np.int64)
    keys = np.random.default_rng(0).integers(largest, size=sizes.sum(), dtype=np.int32)
    expected = np.lexsort([keys, np.repeat(np.arange(len(sizes)), sizes)])
    assert np.array_equal(sort_within(offsets_of(sizes), keys), expected)


def test_grouping_is_a_stable_sort():
    keys = np.random.default_rng(0).integers(9, size=100)
    order, offsets = group_by(keys, 12)
    assert order.tolist() == sorted(range(100), key=keys.__getitem__)
    assert offsets.tolist() == [(keys < key).sum() for key in range(13)]


@pytest.mark.parametrize("largest", [3, 2**31 - 1])
def test_rows_sort_as_tuples_do(largest):
    rng = np.random.default_rng(0)
    rows = rng.choice(np.array([0, 1, largest], np.int32), (200, 5))
    assert rows[sort_rows(rows)].tolist() == sorted(rows.tolist())
