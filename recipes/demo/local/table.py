"""Print the demo's perplexities and word error rates as one table."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

TITLES = {
    "first-pass": "First pass (bigram)",
    "background": "Background (trigram)",
    "mix": "Adapted: interpolation",
    "mdi": "Adapted: MDI",
    "auto": "Adapted: auto",
}
ROW = "{:<22}  {:>10}  {:>26}  {:>9}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the directory of JSON files from run.sh")
    results = parser.parse_args().results
    scores = json.loads((results / "wer.json").read_bytes())
    print(ROW.format("LM", "Perplexity", "WER % (synthesised speech)", "LM weight"))
    for score in scores:
        lm = Path(score["decode"]).parent.name
        perplexity = json.loads((results / f"{lm}.ppl.json").read_bytes())["ppl_with_unk"]
        figures = f"{perplexity:.1f}", f"{score['wer']:.2f}", f"{score['lmwt']:g}"
        print(ROW.format(TITLES[lm], *figures))
    print("\nTest set: {sentences:,} sentences, {words:,} words.".format_map(scores[0]))


if __name__ == "__main__":
    main()
