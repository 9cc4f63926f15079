import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.corpus.vocabulary import UNK, Vocabulary, read_vocabulary


@pytest.mark.parametrize(
    "data",
    [
        "é\na\n".encode(),
        "a\r\n\r\n é \r\na".encode("utf-16"),
        "a\x01\né\n".encode("cp1252"),
        "<eps> 0\n<unk> 1\na\t2\né 3\n#0 4\n<s> 5\n</s> 6\n".encode("utf-8-sig"),
    ],
)
def test_lists_and_symbol_tables_give_the_same_words(tmp_path, data):
    (path := tmp_path / "vocab").write_bytes(data)
    assert read_vocabulary(path).words == ["<s>", "</s>", "<unk>", "a", "é"]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("<eps> 0\n", "empty"),
        ("a\nb c\n", "vocab:2: expected"),
        ("a\x01b\n", "vocab:1: expected"),
    ],
)
def test_what_is_no_word_list_is_refused(tmp_path, text, cause):
    (path := tmp_path / "vocab").write_text(text)
    with pytest.raises(LmAdaptError, match=cause):
        read_vocabulary(path)


@pytest.mark.parametrize("own", ["café", "cafe\u0301", "caf\udce9"])
def test_a_word_is_found_in_any_unicode_form_or_code_page(own):
    vocabulary = Vocabulary([own, "[unk]"])
    words = ["café", "cafe\u0301", "caf\udce9", "<UNK>", "cafe"]
    assert vocabulary.ids(words, -1).tolist() == [3, 3, 3, UNK, -1]
    assert vocabulary.extended(words).words == ["<s>", "</s>", "[unk]", "cafe", own]
    assert Vocabulary(["café", "z"]).respelled(vocabulary).words[2:] == ["[unk]", own, "z"]


def test_words_in_unusual_forms_are_found_among_many_usual_ones():
    usual = [f"{letter}é{number}" for letter in "amz" for number in range(700)]
    odd = {"be\u0301b": "béb", "l\u2019été": "l'été", "z\udce9z": "zéz"}
    vocabulary = Vocabulary([*usual, *odd])
    assert [vocabulary.words[each] for each in vocabulary.ids(list(odd.values()))] == list(odd)
