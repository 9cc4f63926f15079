import sys

import numpy as np
import pytest

from kaldi_lmadapt.base.compute import scratch
from kaldi_lmadapt.base.errors import LmAdaptError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="--memory needs Linux")


def test_the_installed_numpy_has_the_expected_slot():
    assert scratch._numpy_set_handler() is not None


@pytest.mark.parametrize(
    "owner, name, value",
    [
        (np, "__version__", "3.0.0"),
        (np, "get_include", lambda: "no-such-folder"),
        (scratch, "_SET_HANDLER_SLOT", 305),
    ],
)
def test_an_unknown_numpy_is_refused_and_keeps_its_allocator(monkeypatch, owner, name, value):
    monkeypatch.setattr(owner, name, value)
    with pytest.raises(LmAdaptError, match=f"--memory .* numpy {np.__version__}. Leave it out"):
        scratch.keep_within(1 << 30)
    assert not scratch._in_use
