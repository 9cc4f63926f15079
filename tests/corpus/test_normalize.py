import pytest

from kaldi_lmadapt import LmAdaptError, text_of
from kaldi_lmadapt.corpus.normalize import Normalizer
from kaldi_lmadapt.corpus.vocabulary import Vocabulary


@pytest.mark.parametrize(
    "prose, words",
    [
        ("“Hello,” she said — it’s (quite) well-known!", "hello she said it's quite well known"),
        (
            "$1,250 or £1, up 3.5%",
            "one thousand two hundred fifty dollars or one pound up three point five percent",
        ),
        (
            "the 21st in 1984 & the 1960s",
            "the twenty first in nineteen eighty four and the nineteen sixties",
        ),
        ("room 007 ﬁne [noise]", "room zero zero seven fine [noise]"),
        ("हिन्दी, Straße", "हिन्दी straße"),
    ],
)
def test_prose_becomes_spoken_words(prose, words):
    assert Normalizer(None).sentence(prose) == words


def test_the_vocabulary_decides_case_and_what_stays_whole():
    normalizer = Normalizer(Vocabulary(["MR.", "E-MAIL", "SMITH", "B52"]))
    assert normalizer.sentence("Mr. Smith, e-mail b52 now.") == "MR. SMITH E-MAIL B52 NOW"


@pytest.mark.parametrize(
    "line",
    ["Dr. No came. He left!", "<S> dr no came </S> <S> he left </S>", "... dr no came?! he left"],
)
def test_sentences_end_at_punctuation_or_markers_but_not_abbreviations(line):
    text = Normalizer(None).text(text_of([line]))
    assert (
        " ".join(text.vocabulary.words[t] for t in text.tokens)
        == "<s> dr no came </s> <s> he left </s>"
    )
    assert (text.sentences, text.words) == (2, 5)


def test_no_word_gains_a_space_or_becomes_a_reserved_symbol():
    words = Normalizer(None).text(text_of(["a <b¨> ＜eps＞"])).vocabulary.words
    assert "<eps>" not in words and not any(" " in word for word in words)


def test_numbers_follow_the_language():
    assert Normalizer(None, "de").sentence("3 Äpfel") == "drei äpfel"
    with pytest.raises(LmAdaptError, match="--language"):
        Normalizer(None, "xx").sentence("3")


@pytest.mark.parametrize(
    "language", ["en", "en_IN", "de", "fr", "es", "ru", "ja", "vi", "tr", "he"]
)
def test_any_number_gets_some_words(language):
    normalizer = Normalizer(None, language)
    for token in ("0", "999999999999999", "9" * 40, "0.00001", "1.50", "1999", "٣"):
        assert normalizer.words(token), token


def test_a_text_of_punctuation_is_refused():
    with pytest.raises(LmAdaptError, match="no word is left"):
        Normalizer(None).text(text_of(["... !"]))
