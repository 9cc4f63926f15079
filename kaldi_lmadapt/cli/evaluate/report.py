"""``lmadapt report``."""

from __future__ import annotations

import json
from typing import Any

import click

from kaldi_lmadapt.cli import lattice_options, options


@click.command(
    "report",
    epilog=options.example(
        "report data/lang data/test -o report.html \\\n"
        "    --system old old.arpa exp/decode --system new new.arpa exp/decode_new"
    ),
)
@lattice_options.lang_argument("lang")
@click.argument("reference")
@click.option("-o", "--output", required=True, metavar="HTML", help="The page to write.")
@click.option(
    "--system",
    "systems",
    nargs=3,
    multiple=True,
    required=True,
    metavar="NAME LM DECODE",
    help="A row of the report; repeat it. LM or DECODE may be 'none'.",
)
@click.option(
    "--summary",
    "summaries",
    nargs=2,
    multiple=True,
    metavar="NAME FILE",
    help="Plot a system's convergence, from adapt --summary; may be repeated.",
)
@click.option(
    "--tune-on",
    nargs=2,
    multiple=True,
    metavar="REFERENCE DECODE",
    help="Choose the weight and penalty on this dev decode. Give it once, or once for each "
    "system that has a DECODE.",
)
@click.option("--text", metavar="TEXT", help="For the perplexities.  [default: REFERENCE]")
@click.option("--title", default="LM adaptation", help="The heading of the page.")
@click.option("--note", default="", help="A paragraph under the title.")
@click.option("--words", type=click.IntRange(1), default=15, help="The length of each word list.")
@click.option("--figures", metavar="JSON", help="Write the tables' figures here too.")
@lattice_options.scoring
@options.text_options
@options.jobs
def command(
    lang: str | None,
    reference: str,
    output: str,
    systems: tuple[tuple[str, str, str], ...],
    summaries: tuple[tuple[str, str], ...],
    figures: str | None,
    **settings: Any,
) -> None:
    """Write one HTML page that compares systems.

    LANG and REFERENCE are as for score.
    The first system is the baseline. The lists of words and utterances compare the last with it.
    """
    from kaldi_lmadapt.base.files.writing import open_output, refuse_same_outputs, write_lines
    from kaldi_lmadapt.evaluate.report import render
    from kaldi_lmadapt.workflows.evaluate.report import SystemFiles, measure_systems

    sources = [
        SystemFiles(name, *(None if p == "none" else p for p in rest)) for name, *rest in systems
    ]
    paths = [path for _, *rest in (*systems, *summaries) for path in rest]
    paths += [path for pair in settings["tune_on"] for path in pair]
    refuse_same_outputs([output, figures])
    if not any(source.lm for source in sources):
        options.warn_ignored("because no system has an LM", "text")
    if not any(source.decode for source in sources):
        idle = "mode", "ignore", "word_map", "glm", "tune_on"
        options.warn_ignored("because no system has a decode", *idle)
    for target in (output, figures):
        options.protect(
            target, lang, reference, *map(settings.get, ("text", "word_map", "glm")), *paths
        )
    look = {name: settings.pop(name) for name in ("title", "note", "words")}
    look["tuned"] = bool(settings["tune_on"])
    measured, text = measure_systems(
        lang, reference, sources, summaries=dict(summaries), **settings
    )
    with open_output(output) as sink:
        sink.write(render(measured, text, **look).encode(errors="replace"))
        if figures:
            write_lines(figures, [json.dumps([each.as_json() for each in measured], indent=2)])
