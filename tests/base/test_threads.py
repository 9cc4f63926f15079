import subprocess
import sys
import time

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


def test_nothing_still_runs_after_an_error():
    set_jobs(2)
    running = set()

    def work(item):
        running.add(item)
        time.sleep(0.05 if item else 0.01)
        running.remove(item)
        return 1 / item

    with pytest.raises(ZeroDivisionError):
        list(ordered_map(work, range(9)))
    assert not running


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_process_gets_threads_of_its_own():
    script = """
import os, signal
from kaldi_lmadapt.base.compute.threads import ordered_map, set_jobs
set_jobs(2)
list(ordered_map(abs, range(99)))
if not os.fork():
    signal.alarm(20)
    os._exit(sum(ordered_map(abs, range(4))))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "6\n"
