import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kaldi_lmadapt.base.compute.scanning import scan_number


def scan(text):
    return scan_number(np.frombuffer(f"{text}\n".encode(), np.uint8), 0, True)


@settings(deadline=None, derandomize=True, database=None)
@given(st.floats(-1e30, 1e30), st.sampled_from(["", "g", ".25f", "+.3E", ".20e", "020.5f"]))
def test_numbers_read_as_python_reads_them(value, form):
    text = format(value, form)
    assert scan(text) == (len(text), pytest.approx(float(text), rel=1e-14, abs=1e-250))


@pytest.mark.parametrize(
    "text, value",
    [
        ("-.5", -0.5),
        ("5.", 5),
        ("-1,25", -1.25),
        ("-1e-005", -1e-5),
        ("-Infinity", -math.inf),
        ("-1.#INF", -math.inf),
        ("-1.#INF00", -math.inf),
    ],
)
def test_other_toolkits_spellings(text, value):
    assert scan(text) == (len(text), value)


@pytest.mark.parametrize("text", ["", "-", ".", "nan", "-1.#IND", "1e", "1e+", "i", "word"])
def test_what_is_no_number(text):
    assert math.isnan(scan(text)[1])
