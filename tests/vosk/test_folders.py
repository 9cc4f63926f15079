"""Folders that are broken, linked, zipped or littered, as `customize` meets them."""

import random
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from kaldi_lmadapt import LmAdaptError, customize, pronounce, text_of
from kaldi_lmadapt.vosk.folder import read_folder
from kaldi_lmadapt.vosk.grammar import read_gr
from kaldi_lmadapt.vosk.lexicon import FolderGraph, lexicon_of
from tests import grammars
from tests.vosk import miniature
from tests.vosk.miniature import snapshot

NAMES = {"okonkwo": 10}
IVECTORS = "<Nnet3>\ninput-node name=ivector dim=30\n</Nnet3>"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    miniature.write_model(tmp_path / "model")


def refused(cause, model="model", output="new"):
    before = snapshot(Path()), sorted(Path().iterdir())
    with pytest.raises(LmAdaptError, match=cause):
        customize(model, output=output, boost=NAMES)
    assert (snapshot(Path()), sorted(Path().iterdir())) == before


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("conf/model.conf", None, "no conf/model.conf"),
        ("conf/mfcc.conf", None, "no conf/mfcc.conf"),
        ("conf/model.conf", "--beam=10 # wide\nbeam=13\n", "model.conf:2"),
        ("conf/mfcc.conf", "\ufeff--dither=0\n", "byte-order mark"),
        ("graph/disambig_tid.int", None, "no graph/disambig_tid.int"),
        ("graph/disambig_tid.int", "#0\n", "expected a number"),
        ("graph/disambig_tid.int", "4\n", "disambig_tid.int: it does not list"),
        ("graph/words.txt", None, "no words.txt"),
        ("graph/phones/word_boundary.int", "", "phone 1"),
        ("graph/phones/word_boundary.int", "1 nonword\n2 begin\n", "phone 3"),
        ("graph/Gr.fst", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("ivector/final.ie", "x", "no ivector/splice.conf"),
        ("am/final.mdl", miniature.acoustic_model() + IVECTORS, "no ivector/final.ie"),
        ("rescore/G.carpa", "x", "no rescore/G.fst"),
    ],
)
def test_a_folder_that_vosk_cannot_use_is_refused(name, content, cause):
    path = Path("model", name)
    if content is None:
        path.unlink()
    else:
        path.parent.mkdir(exist_ok=True)
        path.write_text(content, encoding="utf-8")
    refused(cause)


def test_filter_banks_serve_in_place_of_mfccs():
    Path("model/conf/mfcc.conf").rename("model/conf/fbank.conf")
    assert "okonkwo" in customize("model", output="new", boost=NAMES).added


def test_a_disambiguation_symbol_must_be_listed():
    arcs = [(0, 0, 99, 1, 0.0)]
    Path("model/graph/HCLr.fst").write_bytes(grammars.vector_fst(0, arcs, {0: 0.0}))
    refused("disambig_tid.int: it does not list")


@pytest.mark.slow
def test_another_models_words_are_noticed(shared):
    shutil.copytree(shared / "vosk/small-const", "real", copy_function=shutil.copyfile)
    folder = read_folder("real")
    graph = FolderGraph(folder).lexicon(read_gr(folder).words)
    own = folder.words_txt.read_text().split()[::2]
    other = (shared / "kaldi/data/lang_first/words.txt").read_text().split()[::2]
    one_more = [*own[:10_000], "one-more", *own[10_000:-4], *own[-3:]]
    for words in (other, one_more):
        folder.words_txt.write_text("".join(f"{word} {n}\n" for n, word in enumerate(words)))
        with pytest.raises(LmAdaptError, match=r"words\.txt: .* another model's"):
            lexicon_of(graph, read_gr(folder).words)


def test_what_a_killed_run_left_is_neither_copied_nor_in_the_way(caplog):
    shutil.copytree("model", "new/.new.0123abcd.partial")
    shutil.copytree("new/.new.0123abcd.partial", "model/.new.eeda14b1.partial")
    Path("model/graph/.Gr.fst.eeda14b1.partial").write_text("half")
    assert customize("model", output="new", boost=NAMES).growth > 0.9
    assert [path.name for path in Path("new").rglob("*.partial")] == [".new.0123abcd.partial"]
    assert "may be deleted" in caplog.text


def test_nothing_is_written_into_the_input_through_a_link(cli):
    customize("model", output="first", boost=NAMES)
    for part in ("graph", "conf/mfcc.conf"):
        shutil.copytree("first", "linked")
        Path("linked", part).rename("unused")
        Path("linked", part).symlink_to(Path("first", part).resolve())
        refused("would overwrite the input", "linked", "first")
        if part == "graph":
            refused("change the input", "linked", "linked/graph/new")
            refused("change the input", "linked", "first/graph/new")
            shutil.rmtree("unused")
        shutil.rmtree("linked")
    Path("door").symlink_to("model/graph")
    refused("change the input", "model", "door/new")
    line = "customize model --boost unused -o new --summary door/summary"
    assert "change the input" in cli(*line.split(), fails=True).stderr


def test_links_in_a_circle_end():
    Path("model/conf/to-am").symlink_to("../am")
    Path("model/am/to-conf").symlink_to("../conf")
    customize("model", output="new", boost=NAMES)
    assert len(list(Path("new").rglob("final.mdl"))) == 2


def zipped(top="vosk-model/", extra=(), without="", separator="/"):
    with zipfile.ZipFile("model.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in snapshot(Path("model")).items():
            if name != without:
                archive.writestr((top + name).replace("/", separator), data)
        for name, data in extra:
            archive.writestr(name, data)
    return "model.zip"


@pytest.mark.parametrize(("top", "separator"), [("", "/"), ("a/b/", "/"), ("a/", "\\")])
def test_a_zipped_model_gives_what_its_folder_does(top, separator):
    litter = [("__MACOSX/a/am/._final.mdl", "x")] if top else []
    customize(zipped(top, litter, separator=separator), output="unzipped", boost=NAMES)
    customize("model", output="new", boost=NAMES)
    assert snapshot(Path("unzipped")) == snapshot(Path("new"))
    assert not list(Path().glob(".*"))
    assert pronounce("model.zip", ["bank"]) == {"bank": [tuple("bank")]}


def test_bad_archives_are_refused():
    link = zipfile.ZipInfo("vosk-model/link")
    link.external_attr = 0o120777 << 16
    for extra, cause in [
        ([("vosk-model/../../escaped", "x")], "outside the model's folder"),
        ([(str(Path("escaped").resolve()), "x")], "outside the model's folder"),
        ([(link, "elsewhere")], "symbolic link"),
        ([("vosk-model/zeros", bytes(20 << 20))], "20 times its size"),
        ([(f"file{number}", "") for number in range(1000)], "1,000 files"),
        ([("other/am/final.mdl", "x")], "found 2"),
    ]:
        refused(cause, zipped(extra=extra))
    refused("found 0", zipped(without="am/final.mdl"))
    refused(r"^model\.zip: .* no conf/model\.conf", zipped(without="conf/model.conf"))
    Path("model.zip").write_bytes(Path(zipped()).read_bytes()[:-100])
    refused("truncated or damaged", "model.zip")


def test_an_endless_word_is_left_out_cheaply():
    word = "".join(random.Random(0).choices("acgt", k=20_000))
    text = text_of([*miniature.SENTENCES, f"the {word} signed it"])
    customize("model", text_of(miniature.SENTENCES), "warm")
    tracemalloc.start()
    try:
        result = customize("model", text, "new")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.left_out == {word: "it is too long for a word"} and peak < len(word) ** 2 / 2
    Path("own").write_text("gene " + " ".join(word))
    with pytest.raises(LmAdaptError, match=r"own:1: .* 200 phones"):
        customize("model", output="new", lexicon="own")
