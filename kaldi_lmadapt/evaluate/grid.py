"""A decode's hypotheses at each LM weight and word penalty, as Kaldi's scoring makes them."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index
from kaldi_lmadapt.base.errors import bad_file, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.decode.transform import map_lattices
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.lattice.lattice import Lattice, tidy
from kaldi_lmadapt.lattice.paths import best_path, oracle_errors

from .errors import Words, edits

log = logging.getLogger(__name__)

Point = tuple[float, float]  # An LM weight and a word insertion penalty.

# LM weights and word penalties: those of Kaldi's scoring scripts, and those for other recognisers,
# whose weights vary more and which may need a bonus for each word.
KALDI_LMWTS = range(7, 18)
_KALDI_GRID = KALDI_LMWTS, (0.0, 0.5, 1.0)
_WIDE_GRID = range(1, 21), (0.0, 0.5, 1.0, 2.0, -0.5, -1.0)


def grid_points(
    lmwts: Sequence[float] | None, wips: Sequence[float] | None, *, wide: bool
) -> list[Point]:
    usual_lmwts, usual_wips = _WIDE_GRID if wide else _KALDI_GRID
    return [(lmwt, wip) for wip in wips or usual_wips for lmwt in lmwts or usual_lmwts]


@dataclass(frozen=True)
class Outcome:
    """One utterance. At each point: its hypothesis, and insertions, deletions, substitutions."""

    hypotheses: list[Words]
    edits: Index
    oracle: int


@dataclass(frozen=True)
class Grid:
    lang: Lang
    points: Sequence[Point]
    ignored: Collection[str]
    sclite: bool
    oracle: bool
    present_only: bool

    def outcomes(
        self, decode: PathLike, references: Mapping[str, Words]
    ) -> tuple[dict[str, Outcome], int]:
        """Score a decode. Also returns how many references it has no lattice for."""
        silent = np.array([word in self.ignored for word in self.lang.symbols])
        cyclic: list[str] = []

        def one(key: str, lattice: Lattice) -> Outcome | None:
            if key not in references:
                return None
            lattice, has_cycle = tidy(lattice)
            cyclic.extend([key] * has_cycle)
            return self._outcome(
                lattice, np.where(silent[lattice.word], 0, lattice.word), references[key]
            )

        found = dict(map_lattices(decode, self.lang, one, [1 / lmwt for lmwt, _ in self.points]))
        outcomes = {key: outcome for key, outcome in found.items() if outcome}
        if not outcomes:
            cause = (
                f"no lattice has a reference: its ids are like {next(iter(found))!r}, and the "
                f"reference's like {next(iter(references))!r}"
            )
            raise bad_file(decode, cause, "Give the data dir that was decoded")
        missing = [key for key in references if key not in outcomes]
        fate = "left out" if self.present_only else "counted as deleted (see --mode)"
        for keys, what in (
            (missing, f"references have no lattice, and are {fate}"),
            (
                [key for key in found if key not in outcomes],
                "lattices have no reference, and are left out",
            ),
            (sorted(cyclic), "lattices have cycles, which were cut"),
        ):
            if keys:
                log.warning("%s: %d %s: %s", decode, len(keys), what, first_few(keys, 5))
        if not self.present_only:
            outcomes |= {key: self._deleted(references[key]) for key in missing}
        return {key: outcomes[key] for key in references if key in outcomes}, len(missing)

    def _outcome(self, lattice: Lattice, spoken: Ids, reference: Words) -> Outcome:
        if not lattice.states:
            return self._deleted(reference)
        known: dict[bytes, tuple[Words, tuple[int, int, int]]] = {}
        costs = {lmwt: lattice.costs(1 / lmwt) for lmwt, _ in self.points}
        is_word, results = lattice.word > 0, []
        for lmwt, penalty in self.points:
            labels = spoken[best_path(lattice, costs[lmwt] + penalty * is_word)]
            labels = labels[labels > 0]
            if (name := labels.tobytes()) not in known:
                words = [self.lang.symbols[label] for label in labels.tolist()]
                known[name] = words, edits(reference, words, sclite=self.sclite)
            results.append(known[name])
        oracle = 0
        if self.oracle:
            wanted = np.array([self.lang.labels.get(word, -1) for word in reference], np.int32)
            oracle = oracle_errors(replace(lattice, word=spoken), wanted)
        return Outcome([words for words, _ in results], np.array([e for _, e in results]), oracle)

    def _deleted(self, reference: Words) -> Outcome:
        points = len(self.points)
        return Outcome([[]] * points, np.tile([0, len(reference), 0], (points, 1)), len(reference))


def best_point(outcomes: Mapping[str, Outcome]) -> int:
    """The first point with the fewest errors, which is what ``utils/best_wer.sh`` picks."""
    return int(
        np.sum([outcome.edits.sum(axis=1) for outcome in outcomes.values()], axis=0).argmin()
    )
