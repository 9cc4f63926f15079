import pytest

from kaldi_lmadapt import LmAdaptError, text_of
from kaldi_lmadapt.corpus.spelling_check import check_agreement
from kaldi_lmadapt.corpus.vocabulary import Vocabulary

LINE = "we meet at the café at noon"
KNOWN = Vocabulary(LINE.split())


@pytest.mark.parametrize(
    "line, cause",
    [
        (LINE.upper(), "differ in letter case.*--normalize"),
        (LINE.capitalize(), "differ in letter case.*--normalize"),
        ("we meet, at the café. at noon!", "punctuation.*--normalize"),
        ("wir treffen uns im café", "most of its words.*--allow-oov"),
    ],
)
def test_a_mismatch_names_its_cause_and_cure(caplog, line, cause):
    with pytest.raises(LmAdaptError, match=cause) as error:
        check_agreement(text_of([line] * 3), KNOWN)
    check_agreement(text_of([line] * 3), KNOWN, allow_oov=True)
    assert caplog.messages == [str(error.value)]


def test_ordinary_unknown_words_pass_in_silence(caplog):
    check_agreement(text_of([f"{LINE} on tuesday"] * 3), KNOWN)
    assert not caplog.messages


def test_another_unicode_form_is_matched_with_a_warning(caplog):
    check_agreement(text_of([LINE.replace("é", "e\u0301")]), KNOWN)
    assert "another Unicode form" in caplog.text
