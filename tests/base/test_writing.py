import bz2
import gzip
import lzma
import os
import subprocess
import sys

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.base.files.writing import (
    open_output,
    output_dir,
    refuse_overwrite,
    refuse_same_outputs,
    write_lines,
)

KINDS = {"marker": "done", "stale": ["old.*"], "derived": ["tmp"]}


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def fill(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name.replace("_", ".")).write_text(text)
    return folder


@pytest.mark.parametrize(
    "blocks", [[], [b""], [b"one", b"", os.urandom(100_000), b"two" * 99]], ids=len
)
@pytest.mark.parametrize(
    "suffix, unpack",
    [("", bytes), (".gz", gzip.decompress), (".bz2", bz2.decompress), (".xz", lzma.decompress)],
)
def test_the_suffix_chooses_the_compression(tmp_path, suffix, unpack, blocks):
    with open_output(path := tmp_path / "new" / f"out{suffix}") as sink:
        sink.write_each(bytes, blocks)
    assert unpack(path.read_bytes()) == b"".join(blocks)


@pytest.mark.parametrize("fault", [KeyboardInterrupt, SystemExit, MemoryError])
def test_a_fault_leaves_the_older_outputs_and_nothing_else(tmp_path, fault):
    fill(tmp_path, out="old", done="old")
    for name in ("out", "absent"):
        with pytest.raises(fault), open_output(tmp_path / name) as sink:
            sink.write(b"new")
            raise fault
    for target in (tmp_path, tmp_path / "absent"):
        with pytest.raises(fault), output_dir(target, **KINDS) as folder:
            fill(folder, done="new")
            raise fault
    assert contents(tmp_path) == {"out": "old", "done": "old"}
    assert len(os.listdir(tmp_path)) == 2


def test_a_kill_leaves_the_older_output_and_only_a_hidden_part(tmp_path):
    fill(tmp_path, out="old")
    script = """import os, sys
from kaldi_lmadapt.base.files.writing import open_output
with open_output(sys.argv[1]) as sink:
    sink.write(bytes(100000))
    os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"]).returncode == -9
    assert (tmp_path / "out").read_text() == "old"
    assert [name for name in os.listdir(tmp_path) if not name.startswith(".")] == ["out"]


def test_a_directory_cut_off_at_any_rename_is_old_or_new_or_lacks_its_marker(tmp_path, monkeypatch):
    old, new = {"done": "old", "old.1": "old", "old.2": "old"}, {"done": "new", "old.1": "new"}
    rename, seen = type(tmp_path).rename, []

    def watched(path, target):
        seen.append({k: v for k, v in contents(tmp_path).items() if not k.startswith(".")})
        return rename(path, target)

    fill(tmp_path, **old)
    monkeypatch.setattr(type(tmp_path), "rename", watched)
    with output_dir(tmp_path, **KINDS) as folder:
        fill(folder, **new)
    assert seen[0] == old and contents(tmp_path) == new
    assert len(seen) > 3 and not any("done" in state for state in seen[1:])


def test_derived_names_go_only_from_a_directory_of_the_same_kind(tmp_path):
    for target, left in (
        (fill(tmp_path / "ours", old_1="", tmp="", notes=""), {"done", "notes"}),
        (fill(tmp_path / "home", tmp="", notes=""), {"done", "tmp", "notes"}),
    ):
        with output_dir(target, **KINDS) as folder:
            fill(folder, done="")
        assert set(contents(target)) == left


@pytest.mark.parametrize("name", ["", "-"])
def test_an_unset_variable_is_not_the_current_directory(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(LmAdaptError, match="should be a directory"), output_dir(name, **KINDS):
        pass


def test_an_input_is_known_under_any_name(tmp_path):
    fill(tmp_path, text="words")
    (tmp_path / "soft").symlink_to("text")
    os.link(tmp_path / "text", tmp_path / "hard")
    for output in ("text", "soft", "hard", f"../{tmp_path.name}/text"):
        for source in (tmp_path / "text", tmp_path):
            with pytest.raises(LmAdaptError, match="overwrite an input"):
                refuse_overwrite(tmp_path / output, [None, source])


def test_a_link_is_written_through_and_the_longest_name_works(tmp_path):
    (tmp_path / "link").symlink_to("real")
    for name in ("link", "🙂" * 63):
        write_lines(tmp_path / name, ["a"])
    assert (tmp_path / "link").is_symlink()
    assert contents(tmp_path) == dict.fromkeys(["link", "real", "🙂" * 63], "a\n")


@pytest.mark.parametrize("name", ["file/out", "x" * 300, "folder/", "."])
def test_an_impossible_output_is_named(tmp_path, name):
    fill(tmp_path, file="")
    with pytest.raises(LmAdaptError, match="cannot be written|is a directory"):
        write_lines(f"{tmp_path}/{name}", ["a"])
    assert os.listdir(tmp_path) == ["file"]


def test_two_outputs_may_not_be_one_place(tmp_path):
    fill(tmp_path, old="")
    (tmp_path / "soft").symlink_to("new")
    os.link(tmp_path / "old", tmp_path / "hard")
    for names in [("new", "new"), ("new", "sub/../new"), ("new", "soft"), ("old", "hard")]:
        with pytest.raises(LmAdaptError, match="two outputs have one name"):
            refuse_same_outputs([tmp_path / "other", None, *(tmp_path / name for name in names)])
    with pytest.raises(LmAdaptError, match="two outputs have one name"):
        refuse_same_outputs(["-", "-"])
    refuse_same_outputs([tmp_path / "old", tmp_path / "new", "-", os.devnull, os.devnull])


def test_outputs_are_on_disk_before_they_get_their_names(tmp_path, monkeypatch):
    synced = {}

    def note(descriptor):
        status = os.fstat(descriptor)
        synced[status.st_ino] = status.st_size, [path.name[0] for path in tmp_path.iterdir()]

    monkeypatch.setattr(os, "fsync", note)
    write_lines(tmp_path / "file", ["abc"])
    assert synced[(tmp_path / "file").stat().st_ino] == (4, ["."])
    (tmp_path / "file").unlink()
    with output_dir(tmp_path / "dir", marker="done") as folder:
        fill(folder / "sub", copied="ab")
        fill(folder, done="")
    assert synced[(tmp_path / "dir/sub/copied").stat().st_ino] == (2, ["."])


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system takes no such advice")
@pytest.mark.parametrize("name", ["file", os.devnull, "-"])
def test_a_large_output_leaves_the_page_cache_as_it_grows(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("kaldi_lmadapt.base.files.writing._KEPT_IN_CACHE", 0)
    monkeypatch.setattr("kaldi_lmadapt.base.files.writing._CACHED_AT_ONCE", 10_000)
    advise, calls = os.posix_fadvise, []
    monkeypatch.setattr(os, "posix_fadvise", lambda *how: calls.append(advise(*how)))
    with open_output(name) as sink:
        sink.write_each(lambda letter: letter * 5000, [b"a", b"b", b"c", b"d", b"e"])
    wanted = "".join(letter * 5000 for letter in "abcde")
    if name == "file":
        assert len(calls) == 2 and (tmp_path / name).read_text() == wanted
    assert capsys.readouterr().out == wanted * (name == "-")
