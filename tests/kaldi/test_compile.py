"""G.fst and G.carpa, read by plain code that knows only Kaldi's description of them."""

import itertools
import math
import struct
import subprocess
import sys

import numpy as np
import pytest

from kaldi_lmadapt import LmAdaptError, compile_lm, load_lm
from kaldi_lmadapt.kaldi.grammar.carpa_writer import write_carpa
from kaldi_lmadapt.kaldi.grammar.word_ids import label_model
from kaldi_lmadapt.kaldi.lang import read_lang
from tests.oracles import LN10, SHAPES, DictLm, random_lm, random_sentences, write_lang

SENTENCES = [line.split() for line in random_sentences(5, 40, [*"abcd", "<unk>"])] + [[]]


def printed(path):
    return pytest.importorskip("pywrapfst").Fst.read(str(path)).print()


def path_costs(text, labels):
    """A sentence's cost in a printed G: by the cheapest route, and backing off only on failure."""
    arcs, final = {}, {}
    for state, *rest in map(str.split, text.strip().splitlines()):
        cost = float(rest.pop()) if len(rest) in (1, 4) else 0.0
        if rest:
            assert arcs.setdefault((state, int(rest[2])), (rest[0], cost)) == (rest[0], cost)
        else:
            final[state] = cost

    def cost(state, rest, combine):
        own = []
        if rest and (arc := arcs.get((state, rest[0]))):
            own = [arc[1] + cost(arc[0], rest[1:], combine)]
        elif not rest and state in final:
            own = [final[state]]
        if (arc := arcs.get((state, 0))) and (combine or not own):
            own.append(arc[1] + cost(arc[0], rest, combine))
        return min(own, default=math.inf)

    return [cost(text.split()[0], labels, combine) for combine in (True, False)]


def carpa_contents(path):
    """(bos, eos, unk, order), each n-gram's (logprob, back-off), and the size of the overflow."""
    data = path.read_bytes()

    def array(token, size, dtype):
        at = data.index(token + bytes([size])) + len(token) + 1
        return np.frombuffer(data, dtype, int.from_bytes(data[at : at + size], "little"), at + size)

    body, table = array(b"<LmStates> ", 8, "<i4"), array(b"<LmUnigram> ", 4, "<i8")
    overflow, floats, ngrams = array(b"<LmOverflow> ", 4, "<i8"), body.view("<f4"), {}

    def record(ngram, at):
        ngrams[ngram] = floats[at], floats[at + 1]
        pairs = range(at + 3, at + 3 + 2 * body[at + 2], 2)
        assert all(body[a] < body[b] for a, b in itertools.pairwise(pairs))
        for pair in pairs:
            longer, info = (*ngram, int(body[pair])), int(body[pair + 1])
            if info % 2 == 0:
                ngrams[longer] = floats[pair + 1], 0.0
            else:
                record(longer, at + info // 2 if info > 0 else overflow[-info // 2] - 1)

    for label in np.flatnonzero(table).tolist():
        record((label,), table[label] - 1)
    return (
        struct.unpack_from("<xixixixi", data, data.index(b"<LmInfo> ") + 9),
        ngrams,
        len(overflow),
    )


def assert_holds(ngrams, lm, symbols):
    found = {tuple(symbols[label] for label in key): values for key, values in ngrams.items()}
    assert found.keys() == lm.logp.keys()
    for ngram, values in found.items():
        wanted = LN10 * lm.logp[ngram], LN10 * lm.bow.get(ngram, 0)
        assert values == pytest.approx(wanted, abs=1e-4)


@pytest.fixture(params=SHAPES, ids=str)
def compiled(request, tmp_path):
    """A random LM, and the shuffled symbols that it was compiled with into ``lang``."""
    lm, symbols = random_lm(3, *request.param), write_lang(tmp_path / "bare", "abcd", seed=1)
    compile_lm(lm.write(tmp_path / "arpa"), tmp_path / "bare", tmp_path / "lang", to="both")
    return lm, symbols


def test_both_forms_of_the_fst_weigh_sentences_as_the_arpa_does(compiled, tmp_path):
    lm, symbols = compiled
    compile_lm(tmp_path / "arpa", tmp_path / "bare/words.txt", tmp_path / "k2", to="text")
    k2 = (tmp_path / "k2/G.fst.txt").read_text()
    sources = [int(line.split()[0]) for line in k2.splitlines()]
    assert sources[0] == 0 and sources == sorted(sources)
    for text, words in itertools.product((printed(tmp_path / "lang/G.fst"), k2), SENTENCES):
        wanted = [lm.best_path_cost(words), -LN10 * sum(lm.scores(words))]
        assert path_costs(text, list(map(symbols.index, words))) == pytest.approx(wanted, abs=1e-3)


def test_the_fst_has_the_properties_that_validate_lang_asks_for(compiled, tmp_path):
    fst = pytest.importorskip("pywrapfst").Fst.read(str(tmp_path / "lang/G.fst"))
    symbols = compiled[1]
    for state in fst.states():
        pairs = [(arc.ilabel, arc.olabel) for arc in fst.arcs(state)]
        assert pairs == sorted(set(pairs))
        for given, put in ((symbols[i], symbols[o]) for i, o in pairs):
            assert (given, put) == ("#0", "<eps>") or given == put in [*"abcd", "<unk>"]
    assert fst.copy().connect().num_states() == fst.num_states()


@pytest.mark.parametrize("order, pruned", [(2, False), (3, True), (5, True)])
def test_the_fst_weighs_sentences_as_kaldilm_does(tmp_path, order, pruned):
    symbols = write_lang(tmp_path / "bare", "abc")  # Both must drop the n-grams with d.
    random_lm(3, order, pruned).write(tmp_path / "arpa")
    compile_lm(tmp_path / "arpa", tmp_path / "bare", tmp_path / "lang")
    options = ["--disambig-symbol=#0", "--read-symbol-table=bare/words.txt"]
    command = [sys.executable, "-m", "kaldilm", *options, "arpa", "theirs"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = printed(tmp_path / "lang/G.fst"), printed(tmp_path / "theirs")
    for labels in ([symbols.index(w) for w in words if w != "d"] for words in SENTENCES):
        assert path_costs(ours, labels) == pytest.approx(path_costs(theirs, labels), abs=1e-3)


def test_the_fst_is_the_same_without_pywrapfst(toy, monkeypatch):
    wanted = printed(toy.lang / "G.fst")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pywrapfst", None)
        compile_lm(toy.old.model(), toy.lang, toy.folder / "plain")
    assert printed(toy.folder / "plain/G.fst") == wanted


@pytest.mark.parametrize("overflow_from", [1 << 30, 12, 1])
def test_the_carpa_holds_the_arpa_and_is_read_back(compiled, tmp_path, monkeypatch, overflow_from):
    monkeypatch.setattr("kaldi_lmadapt.kaldi.grammar.carpa_writer._BLOCK_SIZE", 20)
    (lm, symbols), path = compiled, tmp_path / "lang/G.carpa"
    labelled = label_model(lm.model(), read_lang(path.parent))
    write_carpa(labelled, symbols.index("<unk>"), path, overflow_from=overflow_from)
    info, ngrams, overflows = carpa_contents(path)
    assert info == (*map(symbols.index, ("<s>", "</s>", "<unk>")), lm.order)
    assert bool(overflows) == (lm.order > 2 and overflow_from < 1000)
    assert_holds(ngrams, lm, symbols)
    for source in (path, path.parent):
        assert_holds(ngrams, DictLm.of(load_lm(source)), symbols)


def test_the_size_of_the_blocks_changes_no_byte(compiled, tmp_path, monkeypatch):
    def written(name):
        monkeypatch.setitem(sys.modules, "pywrapfst", None)
        for form in ("both", "text"):
            compile_lm(tmp_path / "arpa", tmp_path / "bare", tmp_path / name / form, to=form)
        return [path.read_bytes() for path in sorted((tmp_path / name).glob("*/G.*"))]

    whole = written("whole")
    monkeypatch.setattr("kaldi_lmadapt.kaldi.grammar.carpa_writer._BLOCK_SIZE", 1)
    monkeypatch.setattr("kaldi_lmadapt.ngram.sweeps._BLOCK_SIZE", 3)
    assert len(whole) == 3 and written("blocks") == whole


def test_the_grammars_equal_kaldis_own(shared, tmp_path):
    golden = shared / "golden/tiny"
    symbols = read_lang(golden).symbols
    compile_lm(shared / "odd/clean.arpa", golden, tmp_path / "lang", to="both")
    lm = DictLm.of(load_lm(shared / "odd/clean.arpa"))
    for folder in (golden, tmp_path / "lang"):
        assert carpa_contents(folder / "G.carpa")[0] == (23, 24, 1, 3)
        assert_holds(carpa_contents(folder / "G.carpa")[1], lm, symbols)
    assert_holds(carpa_contents(golden / "G.carpa")[1], DictLm.of(load_lm(golden)), symbols)
    ours, theirs = printed(tmp_path / "lang/G.fst"), printed(golden / "G.fst")
    lines = (shared / "odd/clean.txt").read_text().splitlines()
    for line in lines + random_sentences(0, 50, symbols[1:22]):
        labels = list(map(symbols.index, line.split()))
        assert path_costs(ours, labels) == pytest.approx(path_costs(theirs, labels), abs=1e-3)


def test_the_unknown_word_takes_the_lang_dirs_spelling_and_gives_it_back(tmp_path):
    lm, symbols = random_lm(0, 3), write_lang(tmp_path / "bare", "abcd", oov="<SPOKEN_NOISE>")
    assert compile_lm(lm.model(), tmp_path / "bare", tmp_path / "lang", to="carpa") == []
    info, ngrams, _ = carpa_contents(tmp_path / "lang/G.carpa")
    assert symbols[info[2]] == "<SPOKEN_NOISE>"
    symbols[info[2]] = "<unk>"
    assert_holds(ngrams, lm, symbols)
    assert_holds(ngrams, DictLm.of(load_lm(tmp_path / "lang")), symbols)


def test_dropped_words_are_named_with_their_probability(toy, caplog):
    write_lang(toy.folder / "less", "abc")
    assert compile_lm(toy.lm, toy.folder / "less", toy.folder / "new") == ["d"]
    assert f"{toy.new.prob((), 'd'):.3%}" in caplog.text
    assert f" {sum('d' in ngram for ngram in toy.new.logp)} n-grams" in caplog.text
    write_lang(toy.folder / "upper", "ABCD")
    with pytest.raises(LmAdaptError, match="letter case"):
        compile_lm(toy.lm, toy.folder / "upper", toy.folder / "never")


def test_no_old_grammar_or_cache_survives_in_the_new_lang_dir(toy):
    new = toy.folder / "new"
    compile_lm(toy.lm, toy.lang, new)
    for folder in (toy.lang / "tmp", toy.lang / "phones", new / "tmp"):
        folder.mkdir()
        (folder / "file").write_text("kept or not")
    compile_lm(toy.lm, toy.lang, new, to="carpa")
    files = {str(path.relative_to(new)) for path in new.rglob("*")}
    assert files == {"G.carpa", "words.txt", "oov.int", "oov.txt", "phones", "phones/file"}


def test_a_carpa_that_is_cut_short_absurd_or_from_other_symbols_is_refused(toy):
    compile_lm(toy.lm, toy.lang, folder := toy.folder / "new", to="carpa")
    data = (path := folder / "G.carpa").read_bytes()
    at = data.index(b"<LmStates> ") + 12
    absurd = [data[:at] + struct.pack("<q", size) + data[at + 8 :] for size in (1 << 50, -1)]
    for damaged in [*(data[:size] for size in range(16, len(data), 37)), *absurd]:
        path.write_bytes(damaged)
        with pytest.raises(LmAdaptError, match="truncated or damaged"):
            load_lm(path)
    path.write_bytes(data)
    write_lang(folder, "abcde")
    with pytest.raises(LmAdaptError, match="not words.txt's"):
        load_lm(folder)
