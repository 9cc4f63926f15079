"""Customise the test Vosk models, and judge them with Vosk itself: the table of docs/vosk.md.

The speech is synthesised, by the test data's ``hear.py``. It needs Flite and the vosk wheel. Each
set is decoded with the original too.
"""

from __future__ import annotations

import argparse
import json
import logging
import random
import subprocess
import sys
from pathlib import Path
from typing import Any

import kaldi_lmadapt as api

_COMMANDS, _NAMES = 15, 100


def _hear(data: Path, work: Path, text: str, folders: list[Path]) -> list[dict[str, Any]]:
    vosk = data / "vosk"
    command = [sys.executable, vosk / "hear.py", vosk / text, work / "audio", *folders]
    command += ["--words", vosk / "wsj_new_words.txt"]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return list(map(json.loads, done.stdout.splitlines()))


def _compare(
    data: Path, work: Path, original: Path, text: str, jobs: dict[str, dict[str, Any]]
) -> None:
    form = original.name
    folders = [work / f"{form}-{text}-{number}" for number in range(len(jobs))]
    growths = [
        api.customize(original, output=folder, **options).growth
        for folder, options in zip(folders, jobs.values(), strict=True)
    ]
    heard = _hear(data, work, text, [original, *folders])
    for name, growth, own in zip(["nothing", *jobs], [1.0, *growths], heard, strict=True):
        words = f"{own['found']} of {own['listed']} | {own['invented']}"
        print(
            f"| {form} | {text} | {name} | {own['wer']:.2f} | {words} | {growth:.2f} |", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="for the audio and the models")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument(
        "--big", type=Path, nargs=1, default=[], help="what the test data's make_big.sh wrote"
    )
    options = parser.parse_args()
    data, work = options.data, options.work
    logging.disable(logging.WARNING)
    commands = (data / "speech/coffee/train2k.txt").read_text().splitlines()[:_COMMANDS]
    names = random.Random(0).sample((data / "vosk/wsj_new_words.txt").read_text().split(), _NAMES)
    short: dict[str, dict[str, Any]] = {
        f"{_COMMANDS} commands": {"text": api.text_of(commands)},
        f"{_NAMES} boosted names": {"boost": dict.fromkeys(names, 10)},
    }
    wsj = {"WSJ train": {"text": data / "text/wsj/train.gz", "dev": data / "text/wsj/dev.gz"}}

    print("| Model | Speech | Customised on | WER | New words found | Invented | Size |")
    print("|---" * 7 + "|")
    _compare(data, work, data / "vosk/small-ngram", "news_eval.text", short)
    for model in (data / "vosk/small-ngram", data / "vosk/small-const", *options.big):
        _compare(data, work, model, "wsj_eval.text", wsj)


if __name__ == "__main__":
    main()
