import gzip
import itertools
import math
import shlex
import shutil
import struct
from pathlib import Path

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.kaldi.archive import ark, lattice_text
from kaldi_lmadapt.kaldi.archive.reader import read_entries
from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier
from kaldi_lmadapt.kaldi.archive.writer import write_lattices
from kaldi_lmadapt.kaldi.decode.directory import write_new_lattices
from kaldi_lmadapt.kaldi.lang import read_lang
from tests.oracles import lattice_paths, plain_lattice, split_archive, text_archive


def rounded(lines, digits=2):
    paths = lattice_paths(lines)
    return sorted((ids, words, round(g, digits), round(a, digits)) for words, g, a, ids in paths)


def read(source):
    """Each lattice's lines, in order."""
    texts = ((e.key, lattice_text.encode(e.decode()).decode()) for e in read_entries(source))
    return {key: text[1:-1] for key, text in texts}


def copy(source, target):
    write_lattices(target, read_entries(source), lambda entry: entry.decode())


def assert_same(found, wanted):
    assert list(found) == list(wanted)
    for key, lines in wanted.items():
        ours, theirs = rounded(found[key], 3), rounded(lines, 3)
        assert [path[:2] for path in ours] == [path[:2] for path in theirs]
        costs = [[cost for path in paths for cost in path[2:]] for paths in (ours, theirs)]
        assert costs[0] == pytest.approx(costs[1], abs=2e-3)


@pytest.fixture
def here(toy, monkeypatch):
    monkeypatch.chdir(toy.folder)
    return toy


@pytest.mark.parametrize(
    "target, source",
    [
        ("x.gz", "x.gz"),
        ("ark:x", "ark,s,cs,o,bg:x"),
        ("ark,t:x", "x"),
        ("ark,b,nf:| gzip -c > x", "ark:gunzip -c x |"),
        ("ark,t:|gzip -c >x", "ark:cat x|"),
        ("ark,scp:x,y", "scp:y"),
        ("ark,scp,t:a b.ark,y", "scp,p:cat y |"),
    ],
)
def test_lattices_survive_every_specifier(here, target, source):
    odd = {"empty": "", "é-only-final": "0 1,2,3_4\n", "bare": "5 1 2\n1\n"}
    (here.folder / "in").write_text(text_archive(here.lattices | odd))
    copy("in", target)
    assert_same(read(source), here.lattices | odd)


@pytest.mark.parametrize("name, source", [("a", "ark:a"), ("s", "scp:s")])
def test_a_byte_order_mark_is_no_part_of_the_first_key(here, name, source):
    copy(here.decode, "ark,t,scp:a,s")
    wanted, path = read(source), here.folder / name
    path.write_text(path.read_text(), encoding="utf-8-sig")
    assert read(source) == wanted


def test_a_script_alone_lists_the_destinations(here):
    (here.folder / "list").write_text("".join(f"{key} {key}.lat\n" for key in here.lattices))
    copy(here.decode, "scp:list")
    assert_same(read("scp:list"), here.lattices)
    assert (here.folder / "u-0.lat").read_bytes()[:4] == struct.pack("<i", 2125659606)


def test_an_entry_may_straddle_any_block(here, monkeypatch):
    copy(here.decode, "ark:binary")
    mixed = (here.folder / "binary").read_bytes() + text_archive(
        {"t": here.lattices["u-0"]}
    ).encode()
    (here.folder / "mixed").write_bytes(mixed.replace(b" \n", b" \r\n") * 12)
    wanted = [(e.key, lattice_text.encode(e.decode())) for e in read_entries("mixed")]
    assert len(wanted) == 60
    for block in range(8192, 8800, 41):
        monkeypatch.setattr(ark, "BLOCK_BYTES", block)
        assert [
            (e.key, lattice_text.encode(e.decode())) for e in read_entries("ark:mixed")
        ] == wanted


def test_plain_lattices_become_compact(here):
    states = [
        ([(5, 2, 1, 2, 1), (9, 0, 4, 4, 3)], math.inf),
        ([(6, 0, 1, 1, 2)], math.inf),
        ([(0, 3, 2, 1, 3)], 9),
        ([], 1),
    ]
    text = b"u \n0 1 5 2 1,2\n0 3 9 0 4,4\n1 2 6 0 1,1\n2 3 0 3 2,1\n2 9,9\n3 1,1\n\n"
    for data in (text, b"u " + plain_lattice(states, 4), b"u " + plain_lattice(states, 8)):
        (here.folder / "plain").write_bytes(data)
        wanted = [((5, 6), (2,), 11, 12), ((5, 6), (2, 3), 5, 5), ((9,), (), 5, 5)]
        assert rounded(read("plain")["u"]) == wanted


def best_by_words(lines):
    """The three best paths, by dynamic programming over the text."""
    leaving, best = {}, {None: [(0.0, (), ())]}
    for fields in map(str.split, lines.splitlines()):
        graph, acoustic, ids = (fields.pop() if "," in fields[-1] else "0,0,").split(",")
        dest, word = (fields[1], fields[2]) if len(fields) == 3 else (None, "0")
        arc = dest, float(graph) + float(acoustic) / 10, (word,) * (word != "0"), ids.split("_")
        leaving.setdefault(fields[0], []).append(arc)

    def paths(state):
        if state not in best:
            best[state] = sorted(
                (cost + c, word + w, (*filter(None, ids), *i))
                for dest, cost, word, ids in leaving[state]
                for c, w, i in paths(dest)
            )[:3]
        return best[state]

    return paths(lines.split()[0])


@pytest.mark.parametrize("name", ["compact.ark", "compact.txt", "plain.ark", "plain.txt"])
def test_kaldis_four_forms_hold_the_same_paths(shared, name):
    wanted = split_archive((shared / "golden/lattices/compact.txt").read_text())
    found = read(shared / "golden/lattices" / name)
    assert list(found) == list(wanted) and len(found) == 8
    for key, lines in wanted.items():
        for ours, theirs in zip(best_by_words(found[key]), best_by_words(lines), strict=True):
            assert ours[1:] == theirs[1:] and ours[0] == pytest.approx(theirs[0], abs=0.02)


@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_an_archive_cut_inside_a_lattice_is_refused_unless_permitted(here, caplog, form):
    (here.folder / "in").write_text(text_archive({"first": "0 1 2\n1\n", "second": "0 1,1,7\n"}))
    copy("in", f"{form}:whole")
    data = (here.folder / "whole").read_bytes()
    for size in range(data.index(b"second") + 1, len(data.removesuffix(b"\n"))):
        (here.folder / "cut").write_bytes(data[:size])
        with pytest.raises(LmAdaptError, match="^cut: .*(truncated|whole)"):
            read("ark:cut")
        assert list(read("ark,p:cut")) == ["first"]
    assert "as the option p asks" in caplog.text


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "lines",
    [
        "0 1 2 1.5,2,3_4\n1 0.25,10,5\n",
        "0 1 2\n0 2 3\n0 1,1,\n1 2 1\n1 2,2,\n2\n",  # Final states with arcs.
        "0 2 1\n1 1,1,\n2 1 3\n2 1 2\n2\n",  # Not sorted.
    ],
)
def test_the_last_blank_line_is_all_that_a_text_archive_may_lose(here, lines, end):
    data = text_archive({"u": lines}).replace("\n", end).encode()
    (here.folder / "whole").write_bytes(data)
    whole = len(data) - len(end)
    for size in range(1, whole):
        (here.folder / "cut").write_bytes(data[:size])
        with pytest.raises(LmAdaptError, match="^cut: .*(truncated|whole)"):
            read("ark:cut")
    (here.folder / "cut").write_bytes(data[:whole])
    assert read("ark:cut") == read("ark:whole")


@pytest.mark.parametrize(
    "lines, cause",
    [
        ("0 1 hello 1,1,\n1\n", "numeric labels"),
        ("0 1 2 nan,1,\n1\n", "damaged"),
        ("0 1 2 -inf,1,\n1\n", "absurdly large"),
        ("0 1 99999999999 1,1,\n1\n", "damaged"),
        ("0 1 99 1,1,\n1\n", "word id 99, which .*words.txt lacks"),
    ],
)
def test_a_bad_lattice_is_named(here, lines, cause):
    (here.folder / "in").write_text(text_archive({"the-key": lines}))
    with pytest.raises(LmAdaptError, match=f"the-key .*{cause}"):
        next(read_entries("in")).lattice(read_lang(here.lang))


@pytest.mark.parametrize("size", [1 << 27, 1 << 60, -2])
@pytest.mark.parametrize("at", [52, 76], ids=["states", "arcs"])
def test_an_absurd_size_is_refused(here, at, size):
    data = b"u " + plain_lattice([([], 0)])
    assert struct.unpack_from("<qq", data, 52) == (1, 0) and len(data) == 84
    (here.folder / "in").write_bytes(data[:at] + struct.pack("<q", size) + data[at + 8 :])
    with pytest.raises(LmAdaptError, match="damaged|truncated"):
        read("in")


@pytest.mark.parametrize(
    "source", ["ark:gunzip -c absent |", "ark:cat decode/lat.1.gz; exit 3 |", "scp:false |"]
)
def test_a_failing_input_pipe_is_an_error(here, source):
    with pytest.raises(LmAdaptError, match="failed with status"):
        read(source)


def test_a_failing_output_pipe_is_an_error(here):
    with pytest.raises(LmAdaptError, match="failed with status 4"):
        copy(here.decode, "ark:| cat > /dev/null; exit 4")


def test_a_pipe_that_points_the_wrong_way_is_not_taken_for_a_file(here):
    with pytest.raises(LmAdaptError, match="pipe for reading"):
        copy(here.decode, "ark:gzip -c > x |")
    with pytest.raises(LmAdaptError, match="pipe for writing"):
        read("ark:| cat x")


def test_a_decode_dir_killed_at_any_rename_is_whole_or_refused(here, monkeypatch):
    rename, copies = Path.rename, []

    def watched(path, target):
        copies.append(shutil.copytree(here.decode, f"killed{len(copies)}"))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", watched)
    write_new_lattices(here.decode, [(e.key, e.decode()) for e in read_entries(here.decode)][:1])
    assert list(read(copies[0])) == list(here.lattices) and len(copies) > 3
    for folder in copies[1:]:
        with pytest.raises(LmAdaptError, match="did not finish|no lat"):
            read(folder)


def test_an_output_pipe_does_not_finish_after_an_error(here):
    (here.decode / "lat.2.gz").write_bytes(gzip.compress(b"u-9 \n0 1"))
    with pytest.raises(LmAdaptError, match="truncated"):
        copy(here.decode, "ark:| cat > /dev/null && touch finished")
    assert not (here.folder / "finished").exists()


def test_only_a_specifier_reaches_the_shell(here):
    for name in ("touch ran |", "| touch ran", "$(touch ran)", "x; touch ran"):
        copy(here.decode, name)
        assert_same(read(name), here.lattices)
        assert_same(read(f"ark:cat {shlex.quote(name)} |"), here.lattices)
    assert not (here.folder / "ran").exists()


@pytest.mark.parametrize(
    "text, writing",
    [("ark:", False), ("ark,x:a", False), ("ark,scp:a,b", False), ("scp,ark:a,b", True)]
    + [("ark,scp:a", True), ("ark,cs:a", True)],
)
def test_a_malformed_specifier_is_refused(text, writing):
    with pytest.raises(LmAdaptError, match="not a valid"):
        parse_specifier(text, writing=writing)


def test_jobs_are_read_in_numerical_order_and_none_may_be_missing(here, caplog):
    for job in range(3, 12):
        (here.decode / f"lat.{job}.gz").write_bytes(gzip.compress(b"v%d \n0\n\n" % job * (job > 3)))
    assert list(read(here.decode)) == list(here.lattices) and "beyond num_jobs" in caplog.text
    (here.decode / "num_jobs").unlink()
    assert list(read(here.decode)) == [*here.lattices, *(f"v{job}" for job in range(4, 12))]
    (here.decode / "num_jobs").write_text("12\n")
    for job, fault in itertools.zip_longest((12, 2), ("missing", "empty")):
        with pytest.raises(LmAdaptError, match=f"job {job} of 12 is {fault}"):
            read(here.decode)
        (here.decode / "lat.2.gz").write_bytes(b"")
