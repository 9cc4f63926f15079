"""Write the demo's inputs: two general LMs, a symbol table and the in-domain text."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Iterable
from pathlib import Path

from general_lms import read_sphinx_lm, write_pruned
from pocketsphinx import get_model_path
from python_docs import training_text

DATA = Path(__file__).resolve().parent.parent / "data"
SETS = ("dev", "test")


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def write_models(work: Path) -> list[str]:
    """Write ``words.txt``, ``first-pass.arpa`` and ``background.arpa``; return the symbols."""
    lm = read_sphinx_lm(Path(get_model_path("en-us/en-us.lm.bin")))
    symbols = ["<eps>", *sorted(set(lm.words) - {"<s>", "</s>"}), "#0", "<s>", "</s>"]
    write_lines(work / "words.txt", (f"{word} {label}" for label, word in enumerate(symbols)))
    # The committed lattices hold the first-pass LM: make them again after changing it.
    write_pruned(lm, work / "first-pass.arpa", order=2, threshold=1e-6)
    write_pruned(lm, work / "background.arpa", order=3, threshold=2e-7)
    return symbols


def write_training_text(work: Path) -> None:
    references = "".join((DATA / name / "text").read_text(encoding="utf-8") for name in SETS)
    text = training_text(line.split()[1:] for line in references.splitlines())
    write_lines(work / "train.txt", map(" ".join, text))
    print(f"In-domain text: {len(text):,} sentences, {sum(map(len, text)):,} words")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the directory to write to")
    work = parser.parse_args().work
    logging.disable(logging.WARNING)  # The Sphinx LM's small defects are repaired here.
    write_models(work)
    write_training_text(work)


if __name__ == "__main__":
    main()
