"""What lattices are sure of: CTM files, confusion networks and expected counts."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.json_records import json_line
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import refuse_overwrite, write_lines
from kaldi_lmadapt.kaldi.archive.specifiers import files_named
from kaldi_lmadapt.kaldi.decode.directory import protect_lattices
from kaldi_lmadapt.kaldi.decode.rescore import rescore
from kaldi_lmadapt.kaldi.decode.transform import Rescored, map_lattices
from kaldi_lmadapt.kaldi.lang import Lang, read_lang
from kaldi_lmadapt.lattice.confusion import ConfusionNetwork, confusion_network
from kaldi_lmadapt.lattice.histories import expand
from kaldi_lmadapt.lattice.lattice import Lattice, tidy
from kaldi_lmadapt.lattice.paths import posteriors
from kaldi_lmadapt.lattice.rescoring import MAX_ARCS, Labels, UnrescorableError, within_limit
from kaldi_lmadapt.ngram.counts import counts_of_rows
from kaldi_lmadapt.ngram.formats.count_file import write_counts

from .inputs import require_choice, require_positive
from .models import ModelSource, any_model, model_files

log = logging.getLogger(__name__)

_LEAST_POSTERIOR = 0.001


def write_confidences(
    lang: PathLike,
    lattices: PathLike,
    output: PathLike,
    *,
    acoustic_scale: float,
    frame_shift: float,
    networks: bool,
) -> None:
    """Write the best paths as CTM, or the confusion networks as JSONL."""
    require_positive("the acoustic scale", acoustic_scale)
    require_positive("the frame shift", frame_shift)
    symbols = read_lang(lang)
    protect_lattices(output, lattices, symbols)

    def lines(key: str, lattice: Lattice) -> list[str]:
        lattice = tidy(lattice)[0]
        network = None
        if lattice.states:
            network = confusion_network(lattice, lattice.costs(acoustic_scale))
        else:
            log.warning("%s has no complete path, so it has no words", key)
        if networks:
            slots = list(_slots(network, symbols)) if network else []
            return [json_line({"id": key, "slots": slots})]
        if network is None:
            return []
        times = network.frames * frame_shift
        rows = zip(times, np.diff(times), network.words, network.confidences, strict=False)
        return [
            f"{key} 1 {at:.2f} {span:.2f} {symbols.symbols[w]} {sure:.2f}"
            for at, span, w, sure in rows
        ]

    write_lines(output, (line for _, own in map_lattices(lattices, symbols, lines) for line in own))


def _slots(network: ConfusionNetwork, lang: Lang) -> Iterator[dict[str, float]]:
    for row in network.posterior:
        if row[0] < 1 - _LEAST_POSTERIOR:
            best = np.argsort(-row, kind="stable")[: np.count_nonzero(row >= _LEAST_POSTERIOR)]
            yield {lang.symbols[network.labels[i]]: round(float(row[i]), 4) for i in best}


def write_expected_counts(
    lang: PathLike,
    lattices: PathLike,
    output: PathLike,
    *,
    order: int,
    acoustic_scale: float,
    min_count: float,
) -> None:
    """Write each n-gram's expected count over all paths, as a count file."""
    require_positive("the acoustic scale", acoustic_scale)
    require_positive("the least count", min_count)
    symbols = read_lang(lang)
    protect_lattices(output, lattices, symbols)
    ids = Labels.from_model(symbols.symbols, symbols.oov, symbols.vocabulary).ids

    def count(key: str, lattice: Lattice) -> tuple[Ids, Doubles] | None:
        try:
            expanded = within_limit(
                key, lattice, acoustic_scale, lambda x: expand(x, ids, order, MAX_ARCS)
            )
        except UnrescorableError as error:
            log.warning("%s is left out, because %s", key, error)
            return None
        cost = expanded.lattice.costs(acoustic_scale)
        posterior = posteriors(expanded.lattice, cost)[expanded.arcs]
        likely = posterior > min_count / 1000
        return expanded.rows[likely], posterior[likely]

    found = [each for _, each in map_lattices(lattices, symbols, count) if each]
    if not found:
        raise bad_file(lattices, "no lattice has a complete path", "Check the decoding's logs")
    rows, counts = map(np.concatenate, zip(*found, strict=True))
    write_counts(counts_of_rows(symbols.vocabulary, rows, counts), output, min_count)


def rescore_lattices(
    old_lang: PathLike,
    lm: ModelSource,
    lattices: PathLike,
    output: PathLike,
    *,
    oov: str = "share",
    max_arcs: int = MAX_ARCS,
    trust_lang: bool = False,
    job: int | None = None,
    acoustic_scale: float = 0.1,
) -> Rescored:
    """Swap the LM of `old_lang` for `lm`, from a decode dir or rspecifier to a dir or wspecifier.

    Words that `lm` lacks "share" its unknown word's probability, or with "kaldi" each get it all.
    A lattice that would grow past `max_arcs` is pruned first, at `acoustic_scale`; the acoustic
    costs that are written are not scaled. `trust_lang` turns the error for lattices that do not
    fit `old_lang` into a warning. With `job`, only that ``lat.JOB.gz`` is written.
    """
    require_choice("oov", oov, ("share", "kaldi"))
    require_positive("the acoustic scale", acoustic_scale)
    lang = read_lang(old_lang)
    for path in files_named(output, writing=True):
        refuse_overwrite(path, model_files(lm))
    return rescore(
        lang,
        any_model(lm),
        lattices,
        output,
        share=oov == "share",
        acoustic_scale=acoustic_scale,
        max_arcs=max_arcs,
        trust=trust_lang,
        job=job,
    )
