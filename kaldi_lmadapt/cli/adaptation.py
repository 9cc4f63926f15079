"""How the commands that adapt an LM report the result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kaldi_lmadapt.adapt.result import Adaptation


def summary_of(result: Adaptation) -> dict[str, object]:
    return {
        "method": result.method,
        "settings": result.settings,
        "perplexities": result.perplexities,
        "perplexities_without_unk": {name: each.ppl for name, each in result.heldout.items()},
        "trace": result.trace,
        "new_words": result.new_words,
        "removed_words": result.removed_words,
        "general_share": result.general_share,
        "general_cost": result.general_cost,
        "sources": result.sources,
        "error_training": result.error_training,
        "ngrams": sum(result.model.ngram_counts),
    }


def described(
    result: Adaptation, *, known_words_only: bool = False, with_growth: bool = False
) -> list[tuple[str, object]]:
    """The rows of a table that says what was chosen and reached.

    `known_words_only` suits a recogniser, which never outputs the unknown word. That word is often
    likelier than most, so that scoring it would lower the perplexity.
    """
    rows: list[tuple[str, object]] = [("method", result.method)]
    for name, value in result.settings.items():
        rows.append((name.replace("_", " "), f"{value:.3g}" if isinstance(value, float) else value))
    for name, source in result.sources.items():
        rows.append(
            (f"weight of {name}", f"{source['weight']:.2f}" if source["weight"] else "left out")
        )
        if source["weight"]:
            rows.append(("  its effect on perplexity", f"{-source['gain']:+.1%}"))
        if "words" in source:
            rows.append(("  its words most like the text", f"{source['words']:,}"))
    for name, figures in result.heldout.items():
        first = figures.ppl if known_words_only else figures.ppl_with_unk
        rows.append((f"held-out perplexity, {name}", f"{first:.2f}"))
        if not known_words_only:
            rows.append(("  without unknown words", f"{figures.ppl:.2f}"))
    if result.removed_words:
        rows.append(("words removed", f"{len(result.removed_words):,}"))
    if result.general_share:
        rows.append(("share of general speech", f"{result.general_share:.2g}"))
    rows.append(("perplexity on general text", f"{result.general_cost - 1:+.0%}"))
    rows.append(("n-grams", f"{(ngrams := sum(result.model.ngram_counts)):,}"))
    if with_growth:
        before = result.background_ngrams
        rows.append((f"  change from the background's {before:,}", f"{ngrams / before - 1:+.0%}"))
    return rows + _error_rows(result.error_training) if result.error_training else rows


def _error_rows(figures: Mapping[str, Any]) -> list[tuple[str, object]]:
    rows: list[tuple[str, object]] = [
        ("n-grams learned from errors", f"{figures['ngrams']:,}" if figures["ngrams"] else "none"),
        ("dev WER, the recogniser's own", f"{figures['one_best_wer']:.2f}"),
        ("cross-validated WER, before", f"{figures['wer_before']:.2f}"),
        ("cross-validated WER, after", f"{figures['wer_after']:.2f}"),
    ]
    if figures["ngrams"]:
        rows.append(
            ("  95% interval of the change", "{:+.2f} to {:+.2f}".format(*figures["interval"]))
        )
    return [*rows, ("weights to use", f"--lmwt {figures['lmwt']:g} --wip {figures['wip']:g}")]
