"""Cutting a set of lattices down."""

import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.kaldi.archive.reader import read_entries
from kaldi_lmadapt.kaldi.decode.directory import copy_head


def test_the_first_lattices_make_a_decode_dir_once(shared, tmp_path):
    source = shared / "kaldi/exp/tri/decode_wsj_dev"
    copy_head(source, tmp_path / "few", 2)
    copies = list(read_entries(tmp_path / "few"))
    assert len(copies) == 2
    for copy, original in zip(copies, read_entries(source), strict=False):
        assert copy.key == original.key
        assert copy.decode().graph.tolist() == original.decode().graph.tolist()
    with pytest.raises(LmAdaptError, match="holds lattices already"):
        copy_head(source, tmp_path / "few", 1)


def test_an_empty_archive_is_refused(tmp_path):
    (tmp_path / "empty.ark").touch()
    with pytest.raises(LmAdaptError, match="no lattice"):
        copy_head(tmp_path / "empty.ark", tmp_path / "few", 1)
    assert not (tmp_path / "few").exists()
