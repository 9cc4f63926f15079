"""Print the figures of ``lmadapt report`` in the shape of the MDI paper's Table 1.

That is Huang et al., "Efficient MDI Adaptation for n-gram Language Models", 2020.
"""

from __future__ import annotations

import argparse
import json
from itertools import groupby
from pathlib import Path
from typing import Any

FIRST_PASS = {
    "default": "default",
    "first_pass": "MDI",
    "mix_and_prune": "Mix and prune",
    "first_pass_auto": "Toward auto",
}
RESCORING = {
    "background": "No adapt.",
    "in_domain": "In-domain",
    "interpolation": "Interpolation",
    "auto": "Auto",
}
WIDTH, GAP = 13, " | "


def heading(name: str) -> str:
    return (FIRST_PASS | RESCORING).get(name) or f"MDI ({name.removeprefix('mdi_')})"


def cell(system: dict[str, Any]) -> str:
    ppl = f"{system['lm']['ppl_with_unk']:.1f}" if "lm" in system else "-"
    wer = f"{system['decode']['wer']:.2f}" if "decode" in system else "-"
    return f"{ppl:>6} {wer:>6}"


def size(system: dict[str, Any]) -> str:
    return f"{sum(system['lm']['ngrams']):,}" if "lm" in system else "-"


def table(corpus: str, sets: dict[str, dict[str, Any]]) -> list[str]:
    """`sets` holds each test set's systems by name."""
    every = {name: system for systems in sets.values() for name, system in systems.items()}
    names = sorted(every, key=lambda name: name not in FIRST_PASS)
    spans = [
        ("First-pass LM" if first else "Rescoring with a large LM", len(list(group)))
        for first, group in groupby(names, lambda name: name in FIRST_PASS)
    ]
    rows = [
        ("", [title.ljust(count * (WIDTH + len(GAP)) - len(GAP)) for title, count in spans]),
        (corpus.upper(), [heading(name) for name in names]),
        ("", [f"{'PPL':>6} {'WER':>6}"] * len(names)),
        *((label, [cell(own.get(name, {})) for name in names]) for label, own in sets.items()),
        ("n-grams", [size(every[name]) for name in names]),
    ]
    left = max(len(label) for label, _ in rows)
    return [
        GAP.join([label.ljust(left), *(text.rjust(WIDTH) for text in cells)]).rstrip()
        for label, cells in rows
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="+", type=Path, help="SET.json, from report --figures")
    parser.add_argument("--corpus", required=True)
    parser.add_argument("--note", default="")
    arguments = parser.parse_args()
    sets = {
        path.stem: {system["name"]: system for system in json.loads(path.read_text())}
        for path in arguments.figures
    }
    legend = "PPL scores unknown words as the unknown word. WER is in percent. '-' was not run."
    print("\n".join([*table(arguments.corpus, sets), "", legend, arguments.note]).rstrip())


if __name__ == "__main__":
    main()
