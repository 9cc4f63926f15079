from itertools import count

import pytest

from kaldi_lmadapt.base import progress as module


@pytest.mark.parametrize(
    "options, first",
    [
        ({"total": 10}, "work: 20% done, about 80 s left"),
        (
            {"total": 600, "size": lambda item: 3, "may_stop": True},
            "work: 1% done, at most 33 min left",
        ),
        ({}, "work: 2 it so far"),
    ],
)
def test_a_log_gets_the_time_left_now_and_then(monkeypatch, caplog, options, first):
    monkeypatch.setattr(module, "time", type("Clock", (), {"monotonic": count(0, 10).__next__}))
    with caplog.at_level("INFO", "kaldi_lmadapt"):
        assert list(module.progress(iter("abcde"), "work", **options)) == list("abcde")
    assert caplog.messages[0] == first and len(caplog.messages) == 2
