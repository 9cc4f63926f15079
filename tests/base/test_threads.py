import pytest

from kaldi_lmadapt.base.compute.threads import in_background, ordered_map, over_ranges, set_jobs


@pytest.mark.parametrize("jobs", [1, 2, 7])
def test_results_come_in_order_with_few_items_in_flight(jobs):
    set_jobs(jobs)
    items = iter(range(1000))
    results = ordered_map(lambda item: -item, items)
    assert [next(results) for _ in range(50)] == [-item for item in range(50)]
    assert next(items) <= 51 + 2 * jobs
    assert over_ranges(lambda *piece: piece, 2, 9, 3) == [(2, 5), (5, 8), (8, 9)]


@pytest.mark.parametrize("jobs", [1, 3])
def test_the_first_error_is_the_one_raised(jobs):
    set_jobs(jobs)
    with pytest.raises(ValueError, match="first"):
        list(ordered_map(int, ["1", "first", "second"]))


@pytest.mark.parametrize("jobs", [1, 2])
def test_work_in_the_background_gives_its_result_or_its_error(jobs):
    set_jobs(jobs)
    with in_background(int, "17", base=8) as result, in_background(int, "odd") as failure:
        pass
    assert result() == 15
    with pytest.raises(ValueError, match="odd"):
        failure()
