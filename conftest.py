"""The files that the examples in the package's docstrings use."""

import os
from pathlib import Path

import pytest

from kaldi_lmadapt import compile_lm, save_lm, text_of, train_lm
from kaldi_lmadapt.base.files.cache import CACHE_VARIABLE, OFF
from tests import oracles
from tests.graph.miniature import Model, write_lexicon
from tests.vosk import miniature

pytest_plugins = ["tests.infrastructure.plugin"]
os.environ[CACHE_VARIABLE] = OFF  # The tests of the cache give it a folder of their own.

_GENERAL = ["the bank fell", "the bank rose", "the market fell", "a tank", "the bank fell"]


@pytest.fixture(autouse=True)
def example_files(request):
    """A doctest runs in a folder with an LM, lang, model and decode dirs, and a Vosk model."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    save_lm(model := train_lm(text_of(_GENERAL)), "general.arpa")
    symbols = oracles.write_lang(Path("bare"), model.vocabulary.words)
    write_lexicon(Path("bare"), [("bank", 1, [2, 3]), ("fell", 1, [4]), ("the", 1, [3])])
    Model().write(Path("exp/mono"))
    compile_lm(model, "bare", "lang")
    arcs = [(0, 1, "the", 3), (1, 2, "bank", 3), (1, 2, "tank", 6), (2, 3, "fell", 3)]
    lines = [f"{start} {end} {symbols.index(word)} {cost},50,\n" for start, end, word, cost in arcs]
    oracles.write_decode(Path("decode"), {"news-1": "".join([*lines, "3\n"])})
    miniature.write_model(Path("vosk-model-small"))
