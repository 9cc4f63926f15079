import pytest

from kaldi_lmadapt.corpus.read.sentences import read_text
from kaldi_lmadapt.corpus.text import join_texts, text_of

IDS = ["recA-001", "recA-002", "recB-001"]
WORDS = ["yes", "yes", "no thanks"]


def write(path, *spellings):
    pairs = list(zip(IDS, WORDS, strict=True))
    path.write_text(
        "".join(f"{s.format(key)} {words}\n" for s in spellings for key, words in pairs)
    )
    return path


@pytest.mark.parametrize(
    "spelling",
    [
        "sp0.9-{}",
        "{}_sp1.1",
        "rev1-{}",
        "rev2_sp0.9-{}",
        "{}-reverb",
        "{}-noise",
        "{}-babble",
        "{}-music",
        "music-{}",
        "{}_tp0.9",
        "{}_vp2.0",
        "{}_sp0.9_rvb",
        "sp1.1-{}-noise",
    ],
)
def test_an_affix_marks_a_copy(tmp_path, spelling):
    text = read_text(write(tmp_path / "input", "{}", spelling))
    assert text.origins[:3].tolist() == text.origins[3:].tolist()
    assert text.groups.tolist() == [0, 0, 1] * 2
    assert text.without_declared_copies().tokens.tolist() == text_of(WORDS).tokens.tolist()


def test_utt2uniq_marks_a_copy(tmp_path):
    write(tmp_path / "text", "{}", "far{}")
    (tmp_path / "utt2uniq").write_text("".join(f"{k} {k}\nfar{k} {k}\n" for k in IDS))
    text = read_text(tmp_path)
    assert text.groups.tolist() == [0, 0, 1] * 2
    assert text.without_declared_copies().sentences == 3


def test_origins_hold_across_files_and_only_where_there_are_ids(tmp_path):
    plain = text_of(WORDS)
    assert plain.origins is None and plain.without_declared_copies() is plain
    parts = [read_text(write(tmp_path / "a", "{}")), read_text(write(tmp_path / "b", "sp0.9-{}"))]
    assert join_texts([plain, *parts, plain]).without_declared_copies().sentences == 9
