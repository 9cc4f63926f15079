"""From a folder and text to the real recogniser's transcript. The speech is synthesised."""

import json
import os
import shutil
import subprocess
import wave

import numpy as np
import pytest

SENTENCES = ["the price of blockchain rose on monday", "we talked to zelnorax about the price"]


@pytest.fixture(scope="module")
def hear(tmp_path_factory):
    vosk = pytest.importorskip("vosk")
    if not shutil.which("flite"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("flite is missing")
    vosk.SetLogLevel(-1)
    path = tmp_path_factory.mktemp("speech") / "speech.wav"

    def hear(folder, sentences):
        model, heard = vosk.Model(model_path=str(folder)), []
        for sentence in sentences:
            subprocess.run(["flite", "-voice", "kal16", "-t", sentence, "-o", path], check=True)
            recogniser = vosk.KaldiRecognizer(model, 16000)
            with wave.open(str(path)) as audio:
                clean = np.frombuffer(audio.readframes(audio.getnframes()), "<i2").astype(float)
            # The model has only ever heard speech in this much noise.
            noisy = clean + np.random.default_rng(0).normal(0, 0.4 * clean.std(), len(clean))
            recogniser.AcceptWaveform(noisy.clip(-32767, 32767).astype("<i2").tobytes())
            heard += json.loads(recogniser.FinalResult())["text"].split()
        return heard

    return hear


@pytest.mark.parametrize("form", ["small-ngram", "small-const"])
def test_vosk_recognises_words_from_prose_and_from_a_list(cli, shared, hear, tmp_path, form):
    model, prose, names = shared / "vosk" / form, tmp_path / "prose.md", tmp_path / "names.txt"
    prose.write_text("Analysts like blockchain. The price of **blockchain** rose by 5% in May.\n")
    names.write_text("Zelnorax\n")
    cli("customize", model, prose, "--boost", names, "-o", tmp_path / "new")
    before, after = hear(model, SENTENCES), hear(tmp_path / "new", SENTENCES)
    assert {"blockchain", "zelnorax"} & set(before) == set()
    assert {"blockchain", "zelnorax", "price", "monday"} <= set(after)
