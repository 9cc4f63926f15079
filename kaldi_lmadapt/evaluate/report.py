"""An experiment as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import Any

from kaldi_lmadapt.corpus.text import Text

from .changes import (
    GAP,
    Fit,
    WordChange,
    aligned,
    changed_utterances,
    error_changes,
    probability_changes,
)
from .charts import curve, interval_bar
from .errors import percent
from .scores import Score, Scored

_STYLE = """
:root { color-scheme: light dark; --ink: #1c2128; --soft: #59636e; --rule: #d5dae0;
  --page: #fff; --mark: #0b62c4; --wrong: #ffe0dc; }
@media (prefers-color-scheme: dark) { :root { --ink: #e6e9ed; --soft: #9aa4af; --rule: #3a414a;
  --page: #14181d; --mark: #6cb2ff; --wrong: #6b2722; } }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--page);
  max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 .3rem; } h3 { margin: 1rem 0 .2rem; font-size: 1rem; }
p, small { color: var(--soft); } p { margin: .3rem 0 .7rem; } figure { margin: 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .7rem; border-bottom: 1px solid var(--rule); text-align: right;
  white-space: nowrap; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
.scroll { overflow-x: auto; } .row { display: flex; flex-wrap: wrap; gap: .5rem 3rem; }
dl { display: grid; grid-template-columns: 9rem 1fr; margin: .2rem 0 .9rem; }
dt { color: var(--soft); padding-right: .5rem; } dd { margin: 0; }
mark, del { background: var(--wrong); color: inherit; border-radius: 3px; padding: 0 2px; }
del { background: none; color: var(--soft); } summary { cursor: pointer; margin: .5rem 0; }
.line { fill: none; stroke: var(--mark); stroke-width: 2; } circle { fill: var(--mark); }
.axis { fill: none; stroke: var(--rule); } text { fill: var(--soft); font-size: 12px; }
"""
_SHOWN_UTTERANCES, _MOST_UTTERANCES = 5, 500


@dataclass(frozen=True)
class System:
    """One row of the report. `trace` is the objective after each iteration of its fitting."""

    name: str
    fit: Fit | None
    score: Score | None
    trace: Sequence[float] = ()

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name}
        if self.fit:
            fields["lm"] = asdict(self.fit.perplexity) | {"ngrams": self.fit.ngrams}
        if self.score:
            fields["decode"] = self.score.as_json()
        return fields


def render(
    systems: Sequence[System], text: Text | None, *, title: str, note: str, words: int
) -> str:
    """The page. Its details compare the last system with the first, among those that can be.

    `text` is what the fits were measured on, and `words` the length of each list of words.
    """
    fits = [(system.name, system.fit) for system in systems if system.fit]
    scores = [(system.name, system.score) for system in systems if system.score]
    parts = [f"<h1>{escape(title)}</h1>", f"<p>{escape(note)}</p>" if note else ""]
    if scores:
        parts += _error_rates(scores)
    if fits and text:
        parts += _models(fits, text)
    parts += _convergence([system for system in systems if system.trace])
    if len(scores) > 1:
        parts += _words(
            f"Words in recognition: {scores[-1][0]} against {scores[0][0]}",
            "How often a word was missed, or put out where it was not spoken.",
            error_changes(scores[0][1], scores[-1][1]),
            ("errors", "{:.0f}"),
            words,
        )
    if len(fits) > 1 and text:
        parts += _words(
            f"Words in the LM: {fits[-1][0]} against {fits[0][0]}",
            "A word's geometric mean probability in the text, and the bits saved on all its uses.",
            probability_changes(text, fits[0][1], fits[-1][1]),
            ("bits", "{:.2g}"),
            words,
        )
    if len(scores) > 1:
        parts += _utterances(*scores[0], *scores[-1])
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
            *filter(None, parts),
            "</body></html>\n",
        ]
    )


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are HTML already."""
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="scroll"><table>{body}</table></div>'


def _estimate(value: float, interval: tuple[float, float], form: str) -> str:
    return f"{value:{form}} <small>({interval[0]:{form}} to {interval[1]:{form}})</small>"


def _axis(intervals: Sequence[tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in intervals), max(high for _, high in intervals)


def _error_rates(scores: Sequence[tuple[str, Score]]) -> Iterator[str]:
    axis = _axis([score.interval for _, score in scores])
    yield "<h2>Word error rate</h2>"
    yield (
        "<p>In percent, at each system's best LM weight and word penalty, with 95% bootstrap "
        f"intervals over utterances. The change is from {escape(scores[0][0])}, and p is from "
        "Wilcoxon's signed-rank test.</p>"
    )
    rows = []
    for name, score in scores:
        versus = score.versus_first
        rows.append(
            [
                escape(name),
                _estimate(score.wer, score.interval, ".2f"),
                interval_bar(score.wer, score.interval, axis),
                _estimate(versus.difference, versus.interval, "+.2f") if versus else "",
                f"{versus.wilcoxon_p:.2g}" if versus else "",
                f"{score.errors:,} / {score.words:,}",
                f"{score.lmwt:g}, {score.wip:g}",
            ]
        )
    yield _table(["System", "WER", "", "Change", "p", "Errors / words", "Weight, penalty"], rows)
    for name, score in scores:
        if score.missing:
            yield f"<p>{escape(name)} has no lattice for {score.missing:,} references.</p>"


def _models(fits: Sequence[tuple[str, Fit]], text: Text) -> Iterator[str]:
    axis = _axis([fit.interval for _, fit in fits])
    yield "<h2>Language models</h2>"
    yield (
        f"<p>On {text.words:,} words of {escape(text.name)}, with 95% intervals over sentences. "
        "Perplexities compare only between models with the same vocabulary.</p>"
    )
    yield _table(
        ["System", "Perplexity, OOVs skipped", "", "OOVs scored", "OOV rate", "Order", "N-grams"],
        (
            [
                escape(name),
                _estimate(fit.perplexity.ppl, fit.interval, ".1f"),
                interval_bar(fit.perplexity.ppl, fit.interval, axis),
                f"{fit.perplexity.ppl_with_unk:.1f}" if fit.perplexity.ppl_with_unk < 1e9 else "∞",
                f"{percent(fit.perplexity.oovs, fit.perplexity.words):.2f}%",
                str(len(fit.ngrams) or ""),
                f"{sum(fit.ngrams):,}" if fit.ngrams else "",
            ]
            for name, fit in fits
        ),
    )


def _convergence(systems: Sequence[System]) -> Iterator[str]:
    if systems:
        yield "<h2>Convergence</h2><p>The objective per event, after each iteration.</p>"
        figures = (f"<figure><h3>{escape(s.name)}</h3>{curve(s.trace)}</figure>" for s in systems)
        yield f'<div class="row">{"".join(figures)}</div>'


def _words(
    title: str, meaning: str, changes: Sequence[WordChange], figure: tuple[str, str], most: int
) -> Iterator[str]:
    """`figure` is the unit of the gain, and the format of the values before and after."""
    unit, form = figure
    yield f'<h2>{escape(title)}</h2><p>{meaning}</p><div class="row">'
    for heading, sign in (("Gained most", 1), ("Lost most", -1)):
        ranked = sorted((c for c in changes if sign * c.gain > 0), key=lambda c: -abs(c.gain))
        rows = [
            [
                escape(change.word),
                f"{change.count:,}",
                form.format(change.before),
                form.format(change.after),
                f"{change.gain:+,.0f}",
            ]
            for change in ranked[:most]
        ]
        table = _table(["Word", "Count", "Before", "After", f"Gain ({unit})"], rows)
        yield f"<div><h3>{heading}</h3>{table if rows else '<p>None.</p>'}</div>"
    yield "</div>"


def _utterances(old_name: str, before: Score, new_name: str, after: Score) -> Iterator[str]:
    changed = changed_utterances(before, after)
    groups = {
        "Better": [c for c in changed if c[2].errors < c[1].errors],
        "Worse": [c for c in reversed(changed) if c[2].errors > c[1].errors],
        "Different, with as many errors": [c for c in changed if c[2].errors == c[1].errors],
    }
    yield "<h2>Utterances that changed</h2>"
    yield (
        f"<p>{len(changed):,} of {after.sentences:,}, the largest changes first. "
        "<mark>Wrong</mark> words are marked, and <del>missed</del> ones struck out.</p>"
    )
    for heading, group in groups.items():
        blocks = [
            f"<small>{escape(key)}: errors {old.errors} → {new.errors}</small><dl>"
            f"<dt>Reference</dt><dd>{escape(' '.join(old.reference))}</dd>"
            f"<dt>{escape(old_name)}</dt><dd>{_marked(old)}</dd>"
            f"<dt>{escape(new_name)}</dt><dd>{_marked(new)}</dd></dl>"
            for key, old, new in group[:_MOST_UTTERANCES]
        ]
        yield f"<h3>{heading}: {len(group):,}</h3>"
        yield from blocks[:_SHOWN_UTTERANCES]
        if rest := blocks[_SHOWN_UTTERANCES:]:
            yield f"<details><summary>The next {len(rest):,}</summary>"
            yield from rest
            yield "</details>"


def _marked(scored: Scored) -> str:
    pieces = []
    for truth, guess in aligned(scored.reference, scored.hypothesis):
        if guess == GAP:
            pieces.append(f"<del>{escape(truth)}</del>")
        else:
            pieces.append(escape(guess) if guess == truth else f"<mark>{escape(guess)}</mark>")
    return " ".join(pieces)
