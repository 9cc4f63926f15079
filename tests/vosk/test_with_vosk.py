"""From a folder and text to the real recogniser's transcript. The speech is synthesised."""

import json

import pytest

from tests.speech import speak

PROSE = """# Notes

The *brokerage* said that profits rose by 5% in May. Analysts at the brokerage expect more.
"""
SENTENCES = ["the brokerage said that profits rose", "he lives in san francisco with his family"]


def hear(model, folder):
    vosk = pytest.importorskip("vosk")
    vosk.SetLogLevel(-1)
    model, heard = vosk.Model(model_path=str(model)), set()
    for sentence in SENTENCES:
        recogniser = vosk.KaldiRecognizer(model, 16000)
        recogniser.AcceptWaveform(speak(sentence, folder))
        heard.update(json.loads(recogniser.FinalResult())["text"].split())
    return heard


@pytest.mark.parametrize("form", ["small-ngram", "small-const"])
def test_vosk_recognises_a_word_from_prose_and_one_from_a_list(cli, shared, tmp_path, form):
    model, prose, names = shared / "vosk" / form, tmp_path / "prose.md", tmp_path / "names.txt"
    before = hear(model, tmp_path)
    prose.write_text(PROSE)
    names.write_text("San Francisco\n")
    cli("customize", model, prose, "--boost", names, "-o", tmp_path / "new")
    assert not {"brokerage", "francisco"} & before
    assert {"brokerage", "francisco", "profits", "family"} <= hear(tmp_path / "new", tmp_path)
