"""What `customize` and `pronounce` keep between runs must never change a result."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from kaldi_lmadapt import customize, pronounce
from kaldi_lmadapt.base.files import cache
from kaldi_lmadapt.g2p import pronouncer
from kaldi_lmadapt.vosk import grammar
from kaldi_lmadapt.vosk.folder import read_folder
from kaldi_lmadapt.vosk.graph import contexts, lexicon
from tests import oracles
from tests.vosk import miniature


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LMADAPT_CACHE", "cache")
    miniature.write_model(tmp_path / "model")


def result(model="model"):
    shutil.rmtree("new", ignore_errors=True)
    customize(model, output="new", boost={"ask brannigan": 10})
    return miniature.snapshot(Path("new"))


@pytest.fixture
def uncached(monkeypatch):
    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setenv("LMADAPT_CACHE", "off")
            return result(*arguments)

    return run


def entries():
    return sorted(Path("cache").iterdir())


def test_a_second_run_learns_nothing_and_writes_the_same_bytes(uncached, monkeypatch):
    wanted = uncached()
    assert sorted(os.listdir()) == ["model", "new"]
    assert result() == wanted
    for module, name in (
        (pronouncer, "train"),
        (grammar, "read_any_fst"),
        (lexicon, "_recovered"),
        (contexts, "left_phones"),
    ):
        monkeypatch.setattr(module, name, None)
    assert result() == wanted


def test_a_changed_model_is_not_taken_for_the_old_one(uncached):
    result()
    other = miniature.write_model(Path("other"), oracles.random_lm(5, 2, words=miniature.WORDS[2:]))
    shutil.copytree(other, "model", dirs_exist_ok=True)
    assert result() == uncached()
    table = Path("model/graph/words.txt")
    table.write_text(table.read_text().replace("jazz", "buzz"))
    assert result() == uncached()


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "swapped"])
def test_a_damaged_entry_is_made_again(damage):
    wanted, sound = result(), [path.read_bytes() for path in entries()]
    for path, data, other in zip(entries(), sound, sound[1:] + sound[:1], strict=True):
        flipped = data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]
        kinds = {"empty": b"", "cut": data[:-30], "flipped": flipped, "swapped": other}
        path.write_bytes(kinds[damage])
    assert result() == wanted and [path.read_bytes() for path in entries()] == sound


def test_a_cache_that_cannot_be_written_only_costs_time(uncached):
    Path("cache").write_text("a file")
    assert result() == uncached()


def test_another_version_of_the_code_has_its_own_entries(monkeypatch):
    assert cache.cached("step", "same", lambda: {"by": "old"}) == {"by": "old"}
    assert cache.cached("step", "same", lambda: {"by": "new"}) == {"by": "old"}
    monkeypatch.setattr(cache, "_code_checksum", lambda: "new")
    assert cache.cached("step", "same", lambda: {"by": "new"}) == {"by": "new"}


def test_the_entries_used_longest_ago_make_room_and_other_files_stay(monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 25_000)
    Path("cache").mkdir()
    Path("cache/my-own.lmadapt").write_bytes(bytes(50_000))
    for name in ("used", "idle"):
        cache.save_entry(name, "", {"data": np.zeros(10_000, np.uint8)})
    for age, path in enumerate(entries()):
        os.utime(path, (100 - age, 100 - age))
    assert cache.load_entry("used", "")
    cache.save_entry("new", "", {"data": np.zeros(10_000, np.uint8)})
    cache.save_entry("huge", "", {"data": np.zeros(30_000, np.uint8)})
    assert [path.name.split("-")[0] for path in entries()] == ["my", "new", "used"]


def test_the_default_place_is_the_users_cache_dir(monkeypatch):
    monkeypatch.delenv("LMADAPT_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", "xdg")
    for sound in "xy":
        assert pronounce({"ab": f"{sound} b", "a": sound, "b": "b"}, ["ba"]) == {
            "ba": [("b", sound)]
        }
    assert len(os.listdir("xdg/kaldi_lmadapt/models")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small-ngram", "small-const"])
def test_a_real_grammar_comes_back_whole(shared, name):
    def contents(value):
        if isinstance(value, np.ndarray):
            return value.tolist()
        if not hasattr(value, "__dataclass_fields__"):
            return list(value.items()) if isinstance(value, dict) else value
        return [contents(getattr(value, field)) for field in value.__dataclass_fields__]

    first, second = (grammar.read_gr(read_folder(shared / "vosk" / name)) for _ in range(2))
    assert len(entries()) == 1 and contents(first) == contents(second)


def test_a_stored_entry_of_version_1_opens(monkeypatch, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data/cache.v1", tmp_path / "stored")
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(tmp_path / "stored"))
    monkeypatch.setattr(cache, "_code_checksum", lambda: "code")
    values = cache.load_entry("step", "inputs")
    assert values["table"].tolist() == [[0, 1, 2], [3, 4, 5]] and values["words"] == ["a", "é"]
