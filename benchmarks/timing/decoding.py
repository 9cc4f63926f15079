"""Vosk's CPU time with customised models, over its time with their original.

    python -m benchmarks.timing.decoding AUDIO ORIGINAL CUSTOMISED ...

AUDIO is a folder of mono 16-bit WAV files. The models take turns at each file, so that a change in
the machine's speed affects all alike. Loading them is not timed.
"""

from __future__ import annotations

import argparse
import time
import wave
from pathlib import Path

import vosk

_SAMPLES_PER_CALL = 8000


def _cpu_seconds(model: vosk.Model, path: Path) -> float:
    start = time.process_time()
    with wave.open(str(path)) as audio:
        recogniser = vosk.KaldiRecognizer(model, audio.getframerate())
        while samples := audio.readframes(_SAMPLES_PER_CALL):
            if recogniser.AcceptWaveform(samples):
                recogniser.Result()
        recogniser.FinalResult()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audio", type=Path)
    parser.add_argument("models", nargs="+", help="the original first")
    options = parser.parse_args()
    vosk.SetLogLevel(-1)
    models = {name: vosk.Model(model_path=name) for name in options.models}
    seconds = dict.fromkeys(models, 0.0)
    for path in sorted(options.audio.glob("*.wav")):
        for name, model in models.items():
            seconds[name] += _cpu_seconds(model, path)
    print("| Model | CPU s | Ratio |\n|---|---|---|")
    for name, own in seconds.items():
        print(f"| {name} | {own:.1f} | {own / seconds[options.models[0]]:.2f} |")


if __name__ == "__main__":
    main()
