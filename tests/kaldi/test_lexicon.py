"""Finding new words, and adding them to a dict dir."""

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.kaldi.lang import read_lang
from kaldi_lmadapt.kaldi.lexicon import extend_dict


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "dict").mkdir()
    for name, content in {
        "dict/lexicon.txt": "<unk> SPN\nat\tAE T\n",
        "dict/silence_phones.txt": "SIL\nSPN\n",
        "dict/nonsilence_phones.txt": "AE EY\nK\nT\n",
        "words.txt": "<eps> 0\n<unk> 1\nat 2\n#0 3\n<s> 4\n</s> 5\n",
        "new": "café K AE T EY\nat AE T\nat(2) EY T\ncafé K AE T EY\n",
    }.items():
        (tmp_path / name).write_text(content)
    return tmp_path


def extend(folder):
    extend_dict(folder / "dict", folder / "new", folder / "out", read_lang(folder / "words.txt"))
    return {path.name: path.read_text() for path in (folder / "out").iterdir()}


def test_each_new_pronunciation_is_added_once(folder):
    files = extend(folder)
    assert files["lexicon.txt"] == "<unk> SPN\nat AE T\ncafé K AE T EY\nat EY T\n"
    assert files["lexiconp.txt"] == "<unk> 1.0 SPN\nat 1.0 AE T\ncafé 1.0 K AE T EY\nat 1.0 EY T\n"
    assert files["silence_phones.txt"] == "SIL\nSPN\n"


def test_probabilities_of_words_and_silences_are_kept(folder):
    old = "<unk> 1 0.3 1 1 SPN\nat 0.4 0.1 0.9 1.1 AE T\n"
    (folder / "dict/lexiconp_silprob.txt").write_text(old)
    (folder / "dict/silprob.txt").write_text("<s> 0.9\n</s>_s 2\n</s>_n 0.1\noverall 0.17\n")
    new = "café 1.0 0.17 1.0 1.0 K AE T EY\nat 1.0 0.17 1.0 1.0 EY T\n"
    assert extend(folder)["lexiconp_silprob.txt"] == old + new


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("new", "cat K AE1 T\n", "new:1: 'cat' has phones that the model lacks: AE1"),
        ("new", "cat K AE T\ndog\n", "new:2: 'dog' has no phones"),
        ("new", "#0 K\n", "reserved"),
        ("new", "\n", "no pronunciation"),
        ("dict/lexicon.txt", "<unk> SPN\n", "lacks 1 words"),
        ("dict/lexicon.txt", "\n", "lexicon is empty"),
    ],
)
def test_bad_input_writes_nothing(folder, name, content, message):
    (folder / name).write_text(content)
    with pytest.raises(LmAdaptError, match=message):
        extend(folder)
    assert not (folder / "out").exists()


def test_new_words_come_most_frequent_first(folder, lmadapt):
    (folder / "text").write_text("at bb at aa at cc\nat cc at cc at bb <UNK>\n")
    listed = lmadapt("new-words", folder / "words.txt", folder / "text", "--min-count", 2)
    assert listed.stdout == "cc 3\nbb 2\n"
