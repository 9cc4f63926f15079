"""OpenFst's files, judged by OpenFst."""

import dataclasses
import struct

import numpy as np
import pytest

from kaldi_lmadapt import LmAdaptError
from kaldi_lmadapt.kaldi.fst_file import Fst, pack_fst, parse_fst
from kaldi_lmadapt.kaldi.openfst import SymbolTable, parse_header

FORMS = [("vector", None), ("const", None), ("const", 0)]
ARRAYS = ("first", "ilabel", "olabel", "cost", "dest", "final")


def random_fst(seed):
    """Tiny, so that each property holds for some seeds and not for others."""
    rng = np.random.default_rng(seed)
    states = int(rng.integers(1, 5))
    first = np.cumsum([0, *rng.integers(0, 3, states - 1), rng.integers(1, 3)])
    ilabel, olabel = rng.integers(0, 3, (2, first[-1]), np.int32)
    cost = rng.choice(np.float32([0, 0, 0, -1.5]), first[-1])
    final = rng.choice(np.float32([0, np.inf, np.inf, 2]), states)
    dest = rng.integers(0, states, first[-1], np.int32)
    inputs = SymbolTable("in", ["<eps>", "né", "a"], np.array([0, 2, 1]), 3)
    outputs = SymbolTable("out", ["<eps>", "b", "c"], np.arange(3), 3)
    tables = [(None, None), (inputs, None), (None, outputs), (inputs, outputs), (inputs, inputs)]
    return Fst(states - 1, first, ilabel, olabel, cost, dest, final, *tables[seed % 5])


def contents(fst):
    tables = [
        table and dict(zip(table.words, table.ids.tolist(), strict=True))
        for table in (fst.input_symbols, fst.output_symbols)
    ]
    return fst.start, [getattr(fst, name).tolist() for name in ARRAYS], tables


@pytest.mark.parametrize(("fst_type", "aligned_at"), FORMS)
def test_openfst_reads_what_we_write_and_we_read_what_it_writes(fst_type, aligned_at):
    openfst = pytest.importorskip("pywrapfst")
    for seed in range(100):
        fst = random_fst(seed)
        data = pack_fst(fst, fst_type, aligned_at=aligned_at)
        theirs = openfst.Fst.read_from_string(data)
        assert theirs.fst_type() == fst_type
        assert theirs.verify()  # This compares the property bits with the arcs.
        for state in theirs.states():
            own = slice(*fst.first[state : state + 2])
            arcs = [(a.ilabel, a.olabel, float(a.weight), a.nextstate) for a in theirs.arcs(state)]
            columns = fst.ilabel[own], fst.olabel[own], fst.cost[own], fst.dest[own]
            assert arcs == list(zip(*columns, strict=True))
            assert theirs.num_input_epsilons(state) == (fst.ilabel[own] == 0).sum()
            assert theirs.num_output_epsilons(state) == (fst.olabel[own] == 0).sum()
        for other_type in ("vector", "const"):
            again = openfst.convert(theirs, other_type).write_to_string()
            assert contents(parse_fst(again, "x")[0]) == contents(fst)


@pytest.mark.parametrize(("fst_type", "aligned_at"), [*FORMS[:2], ("const", 7)])
def test_an_fst_inside_a_file_tells_where_it_ends(fst_type, aligned_at):
    for seed in range(10):
        data = pack_fst(random_fst(seed), fst_type, aligned_at=aligned_at)
        fst, end = parse_fst(b"7 bytes" + data + b"and more after it", "x", 7)
        assert contents(fst) == contents(random_fst(seed))
        assert end == 7 + len(data)


def test_a_vector_fst_need_not_count_its_states():
    data = pack_fst(random_fst(3), "vector")
    header = parse_header(data)
    uncounted = header._replace(states=-1).pack() + data[header.size :]
    assert contents(parse_fst(uncounted, "x")[0]) == contents(random_fst(3))


@pytest.mark.parametrize(("fst_type", "aligned_at"), FORMS)
def test_every_cut_is_refused(fst_type, aligned_at):
    data = pack_fst(random_fst(3), fst_type, aligned_at=aligned_at)
    for size in range(len(data)):
        with pytest.raises(LmAdaptError, match="^G.fst: "):
            parse_fst(data[:size], "G.fst")


@pytest.mark.parametrize("fst_type", ["vector", "const"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("dest", 9),
        ("dest", -1),
        ("ilabel", -2),
        ("olabel", -2),
        ("cost", np.nan),
        ("final", -np.inf),
    ],
)
def test_impossible_values_are_refused(fst_type, name, value):
    fst = random_fst(3)
    getattr(fst, name)[-1] = value
    with pytest.raises(LmAdaptError, match="damaged"):
        parse_fst(pack_fst(fst, fst_type), "x")


def test_other_files_are_refused():
    data = pack_fst(random_fst(0), "const")
    size = parse_header(data).size
    moved_arcs = data[: size + 4] + struct.pack("<I", 1) + data[size + 8 :]
    for wrong, message in [
        (data.replace(b"const", b"ngram"), "fstconvert"),
        (data.replace(b"standard", b"lattice4"), "standard arcs"),
        (moved_arcs, "damaged"),
        (pack_fst(dataclasses.replace(random_fst(0), start=-1), "vector"), "empty"),
        (pack_fst(dataclasses.replace(random_fst(0), start=9), "vector"), "start state"),
    ]:
        with pytest.raises(LmAdaptError, match=message):
            parse_fst(wrong, "x")
