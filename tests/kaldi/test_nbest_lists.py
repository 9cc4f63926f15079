"""The files of N-best lists: Kaldi's tables, text and binary, and JSONL."""

import gzip
import pickle
import random
import struct

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.kaldi.archive.tables import read_numbers, read_vectors
from kaldi_lmadapt.kaldi.decode.nbest_lists import read_lists
from kaldi_lmadapt.kaldi.lang import read_lang

TABLES = {
    "words": {"u-1": [2, 3], "u-2": [], "v-w-1": [4]},
    "lm_cost": {"u-1": 1.5, "u-2": -2.25, "v-w-1": 0.0},
    "ac_cost": {"u-1": 10.0, "u-2": 20.0, "v-w-1": 30.0},
    "ali": {"u-1": [7, 8, 10], "u-2": [32], "v-w-1": []},
}
EXPECTED = [("u", [("a b", 1.5, 10), ("", -2.25, 20)]), ("v-w", [("c", 0, 30)])]


def text(table):
    rows = ((k, *(v if isinstance(v, list) else [v])) for k, v in table.items())
    return "".join(" ".join(map(str, row)) + " \n" for row in rows).encode()


def binary(table, number="f"):
    def value(v):
        if isinstance(v, list):
            return b"".join(struct.pack("<bi", 4, each) for each in [len(v), *v])
        return struct.pack(f"<b{number}", struct.calcsize(number), v)

    return b"".join(key.encode() + b" \0B" + value(v) for key, v in table.items())


def write(folder, encode=text, suffix="", **changes):
    folder.mkdir()
    for name, table in (TABLES | changes).items():
        if table is not None:
            data = table if isinstance(table, bytes) else encode(table)
            (folder / f"{name}{suffix}").write_bytes(gzip.compress(data) if suffix else data)
    return folder


def summary(lists):
    return [(k, [(" ".join(h.words), h.graph_cost, h.acoustic_cost) for h in v]) for k, v in lists]


@pytest.mark.parametrize("suffix", ["", ".gz"])
@pytest.mark.parametrize("encode", [text, binary, lambda table: binary(table, "d")])
def test_tables_in_every_form(toy, encode, suffix):
    lists = list(read_lists(write(toy.folder / "tables", encode, suffix), read_lang(toy.lang)))
    assert summary(lists) == EXPECTED
    alignments = [h.path.alignment.tolist() for _, own in lists for h in own]
    assert alignments == list(TABLES["ali"].values())


def test_only_the_words_are_needed(toy):
    folder = write(toy.folder / "tables", lm_cost=None, ac_cost=None, ali=None)
    assert summary(read_lists(folder, read_lang(toy.lang)))[1] == ("v-w", [("c", 0, 0)])


@pytest.mark.parametrize("encode", [text, binary])
@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("words", {"u-2": [99]}, "word id 99"),
        ("words", {"u-2": [-1]}, "not negative"),
        ("ali", {"u-2": [-1]}, "not negative"),
        ("ali", {"x-1": []}, "'x-1' where"),
        ("lm_cost", {"u-2": None}, "'v-w-1' where"),
        ("ac_cost", {"v-w-1": None}, "no more"),
        ("ac_cost", {"u-2": float("nan")}, "finite number"),
        ("lm_cost", {"u-2": [1, 2]}, "lm_cost"),
    ],
)
def test_bad_tables(cli, toy, encode, name, change, cause):
    table = {key: value for key, value in (TABLES[name] | change).items() if value is not None}
    folder, out = write(toy.folder / "tables", encode, **{name: table}), toy.folder / "out"
    error = cli("rescore-nbest", toy.lang, toy.lm, folder, out, fails=True).stderr
    assert f"{folder / name}" in error and cause in error and not out.exists()


@pytest.mark.parametrize(("name", "read"), [("ali", read_vectors), ("lm_cost", read_numbers)])
def test_damage_gives_an_error_or_a_table(tmp_path, name, read):
    data, rng, path = binary(TABLES[name]), random.Random(0), tmp_path / name
    ends = {len(binary(dict(list(TABLES[name].items())[:n]))) for n in range(4)}
    for size in set(range(7, len(data))) - ends:
        path.write_bytes(data[:size])
        with pytest.raises(LmAdaptError, match=name):
            list(read(path))
    for at in range(len(data)):
        path.write_bytes(data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :])
        try:
            assert len(list(read(path))) <= 3
        except LmAdaptError as error:
            assert name in str(error)


@pytest.mark.parametrize("before", [b"", binary({"u-1": [2]})])
def test_kaldiios_pickles_are_refused(tmp_path, before):
    (path := tmp_path / "words").write_bytes(before + b"u-2 PKL" + pickle.dumps([2, 3]))
    with pytest.raises(LmAdaptError):
        list(read_vectors(path))


def test_a_name_like_a_pipe_is_a_file(tmp_path):
    (path := tmp_path / "words |").write_bytes(binary({"u-1": [2]}))
    assert [(key, ids.tolist()) for key, ids in read_vectors(path)] == [("u-1", [2])]


@pytest.mark.parametrize("kind", ["ark", "ark,t"])
def test_tables_pass_to_and_from_kaldi(cli, toy, kaldi, kind):
    ours, theirs, back = (toy.folder / name for name in ("ours", "theirs", "back.ark"))
    cli("nbest", toy.lang, toy.decode, ours, "--as-tables")
    theirs.mkdir()
    names = "ali", "words", "lm_cost", "ac_cost"
    kaldi("linear-to-nbest", *(f"ark:{ours / name}" for name in names), f"ark:{back}")
    kaldi("nbest-to-linear", f"ark:{back}", *(f"{kind}:{theirs / name}" for name in names))
    lang = read_lang(toy.lang)
    expected = [h for _, own in summary(read_lists(ours, lang)) for h in own]
    for source in (theirs, back):
        found = [h for _, own in summary(read_lists(source, lang)) for h in own]
        assert found == [pytest.approx(h, abs=1e-3) for h in expected]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("not json", ":2: invalid JSON"),
        ("[]", ":2: expected"),
        ('{"id": "v"}', ":2: expected"),
        ('{"id": "v w", "hypotheses": []}', ":2: expected"),
        ('{"id": "v", "hypotheses": ["a"]}', ":2: expected"),
        ('{"id": "v", "hypotheses": [{"text": 3}]}', ":2: expected"),
        ('{"id": "v", "hypotheses": [{"text": "\\ud800"}]}', ":2: expected"),
        ('{"id": "v", "hypotheses": [{"text": "a", "graph_cost": NaN}]}', ":2: expected"),
        ('{"id": "v", "hypotheses": [{"text": "a zebra"}]}', ":2: 'zebra' is not a word"),
        ('{"id": "u", "hypotheses": []}', ": 'u' has two lists"),
    ],
)
def test_bad_jsonl(cli, toy, line, cause):
    source, out = toy.folder / "in.jsonl", toy.folder / "out.jsonl"
    source.write_text('{"id": "u", "hypotheses": [{"text": "a"}]}\n' + line)
    error = cli("rescore-nbest", toy.lang, toy.lm, source, out, fails=True).stderr
    assert f"{source}{cause}" in error and not out.exists()


@pytest.mark.parametrize("name", ["x.jsonl", "X.JSONL", "x.json", "x.JSONL.gz"])
def test_jsonl_is_known_by_its_name(cli, toy, name):
    cli("nbest", toy.lang, toy.decode, toy.folder / name)
    assert [key for key, _ in read_lists(toy.folder / name, None)] == list(toy.lattices)


def test_wrong_arguments(cli, toy):
    (empty := toy.folder / "empty.jsonl").touch()
    (sound := toy.folder / "sound.jsonl").write_text('{"id": "u", "hypotheses": []}')
    out, tables = toy.folder / "out", write(toy.folder / "tables")
    apart = {"u-1": [2], "v-1": [2], "u-2": [3]}
    apart = write(toy.folder / "apart", words=apart, lm_cost=None, ac_cost=None, ali=None)
    for lang, lists, target, cause in [
        (toy.lang, toy.decode, out, "whole lattice"),
        (toy.lang, empty, out, "empty"),
        (toy.lang, apart, out, "two lists"),
        (toy.lang, tables, tables, "overwrite"),
        ("none", tables, toy.folder / "out.jsonl", "words.txt"),
        ("none", sound, out, "*.jsonl"),
    ]:
        assert cause in cli("rescore-nbest", lang, toy.lm, lists, target, fails=True).stderr
    assert not list(toy.folder.glob("out*"))
