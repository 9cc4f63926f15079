import bz2
import gzip
import lzma

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.base.files import reading

LINES = ["voilà un café", "", "deux  mots", "fin"]
TEXT = "".join(line + "\n" for line in LINES)
PACKERS = [gzip.compress, bz2.compress, lzma.compress]


def typed(path, encoding=None):
    return b"".join(reading.typed_blocks(path, encoding)).decode()


@pytest.fixture
def file(tmp_path):
    def write(data):
        (path := tmp_path / "file").write_bytes(data)
        return path

    return write


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_reads_the_same_at_any_block_size(
    file, monkeypatch, encoding, end
):
    for size in range(8, 30):
        monkeypatch.setattr(reading, "BLOCK_BYTES", size)
        for text in (TEXT, TEXT[:-1], TEXT + "\x1a"):
            assert typed(file(text.replace("\n", end).encode(encoding))) == TEXT, size


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_known_by_content_and_may_have_several_members(file, pack):
    assert typed(file(pack(TEXT.encode()) * 2)) == TEXT * 2


@pytest.mark.parametrize("pack", PACKERS)
def test_every_truncation_of_a_compressed_file_is_refused(file, pack):
    data = pack(TEXT.encode())
    for size in range(10, len(data)):
        with pytest.raises(LmAdaptError, match="truncated or damaged"):
            typed(file(data[:size]))


def test_terminal_colours_are_dropped(file):
    assert typed(file(b"a \x1b[01;31m\x1b[Kred\x1b[m\x1b[K word\n")) == "a red word\n"


def test_a_named_encoding_is_used_unless_the_file_marks_its_own(file):
    for encoding in ("cp1251", "utf-8-sig", "utf-16"):
        assert typed(file("привет\n".encode(encoding)), "cp1251") == "привет\n"


@pytest.mark.parametrize("encoding", ["nonsense", "hex", "rot13"])
def test_what_is_no_text_encoding_is_refused(file, encoding):
    with pytest.raises(LmAdaptError, match="unknown encoding"):
        typed(file(b"abcd\n"), encoding)


def test_a_guessed_code_page_is_announced(file, caplog):
    assert typed(file("café\n".encode() + "thé\n".encode("cp1252"))) == "café\nthé\n"
    assert "Windows-1252" in caplog.text and "--encoding" in caplog.text


def test_a_stray_byte_does_not_garble_the_rest_of_its_line(file):
    assert typed(file("café ".encode() + b"voil\xe0 " + "żółw\n".encode())) == "café voilà żółw\n"


def test_odd_spaces_separate_and_invisible_characters_vanish(file):
    assert typed(file("a\xa0b\u3000c\n\ufeffd\xade\n".encode())) == "a b c\nde\n"


def test_a_long_run_of_carriage_returns_is_so_many_lines(file):
    assert typed(file(b"\r" * 10**6 + b"a\n")) == "\n" * 10**6 + "a\n"


def test_a_line_past_the_limit_is_refused(file, monkeypatch):
    monkeypatch.setattr(reading, "BLOCK_BYTES", 16)
    monkeypatch.setattr(reading, "MAX_LINE_BYTES", 100)
    with pytest.raises(LmAdaptError, match="a line is longer"):
        typed(file(b"a" * 200 + b"\n"))


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"PK\x03\x04abc", "zip"),
        (bytes(range(256)), "binary"),
        (b"\xff\xfea\0b", "not valid utf-16"),
    ],
)
def test_what_is_not_text_is_named(file, data, cause):
    with pytest.raises(LmAdaptError, match=cause):
        typed(file(data))
