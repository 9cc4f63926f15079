"""Kaldi's text lattices.

compact   source dest word [graph,acoustic,id_id_id]     final   state [weight]
plain     source dest id word [graph,acoustic]
"""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Ids, Index, Singles
from kaldi_lmadapt.base.compute.kernels import ZERO, kernel
from kaldi_lmadapt.base.compute.scanning import NEWLINE, SPACE, scan_number, skip_blanks
from kaldi_lmadapt.base.errors import excerpt
from kaldi_lmadapt.lattice.lattice import Lattice, assemble

from .lattice_binary import as_compact

_COMMA, _UNDERSCORE = 44, 95


def decode(data: bytes) -> Lattice:
    """Decode the lines after the key. Raises ValueError at a bad one."""
    lines = data.count(b"\n")
    table, costs = np.zeros((lines, 6), np.int64), np.zeros((lines, 2), np.float32)
    alignment = np.empty(len(data) // 2 + 1, np.int32)
    good, used, plain = _parse(np.frombuffer(data, np.uint8), table, costs, alignment)
    if good < lines:
        line = excerpt(data.split(b"\n")[good])
        raise ValueError(
            f"its line {line} is not an arc or a final state with numeric labels "
            "(if it has words, utils/sym2int.pl turns them into ids)"
        )
    source, dest, word, _, offset, frames = table.T
    # State numbers may be sparse, or absurd.
    states = np.unique(np.concatenate([source, dest[dest >= 0]]))
    source, dest = (
        np.searchsorted(states, source),
        np.where(dest < 0, -1, np.searchsorted(states, dest)),
    )
    start = int(source[0]) if lines else 0
    lattice = assemble(
        source,
        dest,
        word.astype(np.int32),
        costs,
        offset,
        frames,
        alignment[:used].copy(),
        start,
        len(states),
    )
    return as_compact(lattice) if plain else lattice


def is_whole(data: bytes) -> bool:
    """Whether lines that no blank one follows are a whole lattice.

    Kaldi prints a state's final weight after its arcs. So nothing was cut off if the last line
    is a complete final weight, and every state that an arc enters has a line.
    """
    rows = [fields for line in data.split(b"\n") if (fields := line.split())]
    if not rows or len(rows[-1]) > 2 or not data.endswith(b"\n"):
        return False
    return {row[1] for row in rows if len(row) > 2} <= {row[0] for row in rows}


def encode(lattice: Lattice) -> bytes:
    """A text CompactLattice, from the newline after the key to the blank line."""
    lines, ids = ["\n"], lattice.alignment
    if lattice.arcs and not lattice.first[1]:  # The first line is what names the start state.
        lines.append("0\tInfinity,Infinity,\n")
    columns = (
        lattice.source,
        lattice.dest,
        lattice.word,
        lattice.graph,
        lattice.acoustic,
        lattice.offset,
        lattice.frames,
    )
    for source, dest, word, graph, acoustic, offset, frames in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        arc = "" if dest == lattice.states else f"{dest}\t{word}\t"
        alignment = "_".join(map(str, ids[offset : offset + frames].tolist()))
        costs = f"{graph:.7g},{acoustic:.7g}".replace("inf", "Infinity")
        lines.append(f"{source}\t{arc}{costs},{alignment}\n")
    return "".join([*lines, "\n"]).encode()


@kernel
def _integer(data: Bytes, at: int) -> tuple[int, int]:
    """Read an unsigned int32; the value is -1 if there is none."""
    start, value = at, 0
    while 48 <= data[at] <= 57:
        value = min(value * 10 + data[at] - 48, 1 << 31)
        at += 1
    return at, value if at > start and value < 1 << 31 else -1


@kernel
def _parse(data: Bytes, table: Index, costs: Singles, alignment: Ids) -> tuple[int, int, bool]:
    at = used = ZERO
    plain = False
    for line in range(len(table)):
        fields, table[line, 4] = 0, used
        while True:
            at = skip_blanks(data, at)
            end, value = _integer(data, at)
            if value < 0 or data[end] > SPACE or fields == 4:
                break
            table[line, fields], fields, at = value, fields + 1, end
        if fields == 0 or fields == 2:
            return line, used, plain
        if fields == 1:
            table[line, 1] = -1
        if fields == 4:
            plain, alignment[used], table[line, 2] = True, table[line, 2], table[line, 3]
            used += alignment[used] != 0
        if data[at] != NEWLINE:
            for part in range(2):
                at, cost = scan_number(data, at, at < 0)
                if cost != cost or (part == 0 and data[at] != _COMMA):
                    return line, used, plain
                costs[line, part] = cost
                at += data[at] == _COMMA
            while data[at] > SPACE:
                at, value = _integer(data, at)
                if value < 0:
                    return line, used, plain
                alignment[used], used = value, used + 1
                at += data[at] == _UNDERSCORE
            at = skip_blanks(data, at)
            if data[at] != NEWLINE:
                return line, used, plain
        at, table[line, 5] = at + 1, used - table[line, 4]
    return len(table), used, plain
