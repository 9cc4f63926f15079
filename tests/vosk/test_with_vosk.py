"""From a folder and text to the real recogniser's transcript. The speech is synthesised."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from kaldi_lmadapt import customize, load_lm, text_of, train_lm
from kaldi_lmadapt.kaldi.acoustic.transitions import read_transitions
from kaldi_lmadapt.kaldi.acoustic.tree import read_tree
from kaldi_lmadapt.kaldi.fst_file import pack_fst
from kaldi_lmadapt.kaldi.grammar.fst_writer import serialise
from kaldi_lmadapt.kaldi.grammar.word_ids import label_model
from kaldi_lmadapt.vosk.folder import Folder, read_folder
from kaldi_lmadapt.vosk.grammar import read_gr
from kaldi_lmadapt.vosk.graph import word_graph
from kaldi_lmadapt.vosk.graph.rebuild import GraphSources
from kaldi_lmadapt.vosk.lexicon import FolderGraph, read_folder_lexicon
from kaldi_lmadapt.vosk.rescoring import write_rescoring_lm
from tests.speech import speak

BOUNDARIES = "graph/phones/word_boundary.int"
PROSE = """# Notes

The *brokerage* said that profits rose by 5% in May. Analysts at the brokerage expect more.
"""
SENTENCES = ["the brokerage said that profits rose", "he lives in san francisco with his family"]


LISTENER = """
import json, pathlib, sys, vosk
model = vosk.Model(model_path=sys.argv[1])
for path in sys.argv[2:]:
    recogniser = vosk.KaldiRecognizer(model, 16000)
    recogniser.AcceptWaveform(pathlib.Path(path).read_bytes())
    print(json.loads(recogniser.FinalResult())["text"])
"""


def hear(model, folder):
    """In a process of its own, since vosk hangs in one that has imported pywrapfst."""
    paths = [folder / f"{number}.raw" for number in range(len(SENTENCES))]
    for sentence, path in zip(SENTENCES, paths, strict=True):
        path.write_bytes(speak(sentence, folder))
    command = [sys.executable, "-c", LISTENER, model, *paths]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


@pytest.fixture
def big(shared, tmp_path):
    """A big model's layout, but with no tree, and an LM of a few sentences for speed."""
    small, folder = read_folder(shared / "vosk/small-const"), Folder(tmp_path / "big", flat=False)
    for name in ("am/final.mdl", "conf/mfcc.conf", "conf/model.conf", BOUNDARIES):
        (folder.path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(small.path / name, folder.path / name)
    words = read_gr(small).words
    lines = [*SENTENCES, *(shared / "vosk/news_eval.text").read_text().splitlines()]
    lm = train_lm(text_of(" ".join(filter(words.labels.get, line.split())) for line in lines))
    grammar = serialise(label_model(lm, words.by_label), 0).to_fst()
    tree, transitions = (
        read_tree(shared / "vosk/build/tree"),
        read_transitions(small.acoustic_model),
    )
    sources = GraphSources(FolderGraph(small).lexicon(words), tree, transitions, loop_scale=1.0)
    folder.hclg.write_bytes(pack_fst(sources.hclg({}, words.labels, grammar), "const"))
    folder.words_txt.write_text("\n".join(["<eps> 0", *words.by_label.lines(), ""]))
    write_rescoring_lm(lm, words.by_label, folder)
    folder.rescore_fst.write_bytes(pack_fst(grammar, "vector"))
    return folder.path


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("vosk"), reason="vosk is not installed")
def test_vosk_hears_a_word_that_a_big_model_gained_and_not_one_that_it_lost(big, tmp_path):
    (own := tmp_path / "own").write_text("brokerage = broke er edge\n")
    customize(big, output=tmp_path / "new", lexicon=own, remove=["family"])
    before, after = hear(big, tmp_path), hear(tmp_path / "new", tmp_path)
    assert "family" in before - after and "brokerage" in after - before and "profits" in after


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("vosk"), reason="vosk is not installed")
@pytest.mark.parametrize("form", ["small-ngram", "small-const"])
def test_vosk_recognises_a_word_from_prose_and_one_from_a_list(cli, shared, tmp_path, form):
    model, prose, names = shared / "vosk" / form, tmp_path / "prose.md", tmp_path / "names.txt"
    before = hear(model, tmp_path)
    prose.write_text(PROSE)
    names.write_text("San Francisco\n")
    cli("customize", model, prose, "--boost", names, "-o", tmp_path / "new")
    assert not {"brokerage", "francisco"} & before
    assert {"brokerage", "francisco", "profits", "family"} <= hear(tmp_path / "new", tmp_path)


@pytest.mark.slow
def test_many_new_words_are_numbered_among_the_old_ones(shared, tmp_path, monkeypatch):
    model = shared / "vosk/small-ngram"
    known = read_folder_lexicon(read_folder(model))
    words = [word for word in known if word.isalpha() and len(word) > 5][::100]
    lexicon = tmp_path / "lexicon"
    lexicon.write_text("".join(f"{word}zq = {word} bank\n" for word in words))
    customize(model, output=tmp_path / "among", lexicon=lexicon)
    monkeypatch.setattr(word_graph, "_FEW_ADDITIONS", 10_000)
    customize(model, output=tmp_path / "after", lexicon=lexicon)
    among, after = (read_folder(tmp_path / name) for name in ("among", "after"))
    assert read_folder_lexicon(among) == read_folder_lexicon(after)
    sentence = f"the {words[0]}zq of the {words[1]}"
    assert load_lm(among.path).score(sentence) == load_lm(after.path).score(sentence)
    assert among.hclr.stat().st_size < after.hclr.stat().st_size
