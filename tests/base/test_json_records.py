"""Every reader of JSON takes the same layouts."""

import json

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.corpus.read.documents import read_documents
from kaldi_lmadapt.corpus.read.sentences import read_text
from kaldi_lmadapt.kaldi.decode.nbest_lists import Hypothesis, read_lists, write_jsonl
from kaldi_lmadapt.kaldi.lang import read_lang

RECORDS = [
    {"id": key, "recording_id": "r", "text": text, "hypotheses": [{"text": text}]}
    for key, text in (("u", "a\0 b\x1b"), ("v", "é"))
]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
LAYOUTS = {
    "lines": LINES,
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2),
    "indented objects": "\n".join(json.dumps(record, indent=1) for record in RECORDS),
}


def words(text):
    return [text.vocabulary.words[token] for token in text.tokens if token > 1]


READERS = [
    lambda path: words(read_text(path)),
    lambda path: words(read_documents(path)[0]),
    lambda path: [word for _, own in read_lists(path, None) for word in own[0].words],
]


@pytest.mark.parametrize("frame", ["{}", "\n// exported\n{}", "# a b\n{}", "```json\n{}\n```"])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("read", READERS)
def test_layouts_and_comments_make_no_difference(tmp_path, read, layout, frame):
    (path := tmp_path / "a.json").write_text(frame.format(LAYOUTS[layout]))
    assert read(path) == ["a", "b", "é"]


@pytest.mark.parametrize("escaped", [True, False])
@pytest.mark.parametrize("mark", ["\x1b[32m", "\x1b[m\x1b[K", *"\xad\u200b\u200f\u2060\ufeff"])
@pytest.mark.parametrize("read", READERS)
def test_what_cannot_be_seen_is_dropped_even_when_escaped(tmp_path, read, mark, escaped):
    text = f"{mark}a re{mark}mote\xa0é{mark}"
    record = RECORDS[0] | {"text": text, "hypotheses": [{"text": text}]}
    (path := tmp_path / "a.json").write_text(json.dumps(record, ensure_ascii=escaped))
    assert read(path) == ["a", "remote", "é"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("read", READERS)
def test_damage_is_refused_with_its_line(tmp_path, read, layout):
    text = "\n" + LAYOUTS[layout].replace('"v"', "v")
    (path := tmp_path / "a.json").write_text(text)
    line = text[: text.index(" v,")].count("\n") + 1
    with pytest.raises(LmAdaptError, match=f"a.json:{line}: invalid JSON"):
        read(path)


@pytest.mark.parametrize("word", ["café".encode("cp1252"), "中文".encode("gbk"), b"\x85\xa0\xad"])
def test_words_in_any_code_page_come_back_from_valid_utf8(tmp_path, word):
    (tmp_path / "words.txt").write_bytes(b"<eps> 0\n" + word + b" 1\n")
    lang, path = read_lang(tmp_path), tmp_path / "lists.jsonl"
    write_jsonl([(lang.symbols[1], [Hypothesis(lang.symbols[1:], 0, 0)])], path)
    assert json.loads(path.read_bytes().decode())
    [(key, [hypothesis])] = read_lists(path, lang)
    assert (key, hypothesis.labels(lang).tolist()) == (lang.symbols[1], [1])


@pytest.mark.parametrize("word", ["é".encode("cp1252"), "e\u0301".encode()])
def test_a_hypothesis_may_have_another_unicode_form_than_the_lang_dir(tmp_path, word):
    (tmp_path / "words.txt").write_bytes(b"<eps> 0\na 1\nb 2\n" + word + b" 3\n")
    (path := tmp_path / "lists.jsonl").write_text(LINES)
    lang = read_lang(tmp_path)
    assert [own[0].labels(lang).tolist() for _, own in read_lists(path, lang)] == [[1, 2], [3]]
