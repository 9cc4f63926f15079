import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.corpus.read.phrases import read_phrases


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "list").write_text(text)
        return read_phrases(tmp_path / "list")

    return run


@pytest.mark.parametrize(
    "text",
    [
        "new café 20\n\nroute 66 2.5\nzed\n",
        "new café\t20\t\nroute 66\t2,5\t\nzed\t\t\n",
        "new café,20,\n,,\nroute 66, 2.5,\nzed,,\n",
        "sep=;\nnew café;2e1\nroute 66;2,5\nzed;\n",
        '"new café","20"\n"route 66","2,5"\n"zed",""\n',
    ],
)
def test_typed_and_exported_lists_give_the_same_phrases(read, text):
    assert read(text) == {"new café": 20, "route 66": 2.5, "zed": 10}


def test_a_quoted_phrase_may_end_in_a_number_or_hold_a_comma(read):
    assert read('"route 66"\n"yes, we"\nzed,3\n') == {"route 66": 10, "yes, we": 10, "zed": 3}


@pytest.mark.parametrize(
    "text, expected",
    [
        ("a b 2,5\nc 0,5\n", {"a b": 2.5, "c": 0.5}),
        ("route 66,\nzed,3\n", {"route 66": 10, "zed": 3}),
        ("smith, john\n1,000 dollars\n", {"smith, john": 10, "1,000 dollars": 10}),
    ],
)
def test_the_rest_of_the_file_says_what_a_comma_means(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "text", ["what,how much\na,2\n", "a;#N/A\nb;2\n", "a\tNaN\nb\t2\n", "a 0\n", "a -1\n"]
)
def test_a_factor_that_is_no_positive_number_is_refused(read, text):
    with pytest.raises(LmAdaptError, match="list:1: .*number"):
        read(text)
