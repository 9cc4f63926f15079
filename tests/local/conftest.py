import pytest

from tests.local.workbench import AWKWARD, Workbench, cut_down


@pytest.fixture(scope="session")
def small(shared, tmp_path_factory):
    """The cut-down data, in a folder whose name needs quoting."""
    return cut_down(shared, tmp_path_factory.mktemp("small") / AWKWARD, jobs=3, each=4)


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / AWKWARD)


@pytest.fixture
def kaldi(tmp_path, kaldi_env):
    return Workbench(tmp_path / "recipe", kaldi_env)
