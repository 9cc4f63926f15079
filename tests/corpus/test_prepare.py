"""Real lhotse, on miniature corpora."""

import shutil

import pytest

from kaldi_lmadapt import LmAdaptError, score_decodes, train_lm
from kaldi_lmadapt.corpus.datasets.prepare import ami_parts, swbd_parts, write_parts, wsj_parts
from kaldi_lmadapt.corpus.read.sentences import read_recordings, read_utterances
from kaldi_lmadapt.kaldi.decode.directory import copy_head
from tests.corpus import miniatures

lhotse = pytest.importorskip("lhotse")


def written(parts, folder):
    """Write the manifests, have lhotse validate them, and return each set's supervisions."""
    write_parts(parts, folder)
    sets = {}
    for name in parts:
        recordings, supervisions = (
            lhotse.load_manifest(folder / f"{kind}_{name}.jsonl.gz")
            for kind in ("recordings", "supervisions")
        )
        lhotse.validate_recordings_and_supervisions(recordings, supervisions)
        sets[name] = list(supervisions)
    return sets


def texts(sets):
    return {name: [each.text for each in supervisions] for name, supervisions in sets.items()}


def test_ami_from_unpacked_or_zipped_annotations(tmp_path):
    corpus = miniatures.ami(tmp_path / "the corpus")
    assert texts(written(ami_parts(corpus, None, "ihm"), tmp_path / "a")) == {
        "train": ["MM-HMM", "THE L. C. D. IS ANTI GLARE ISN'T IT"],
        "dev": ["UH-HUH", "TWO T. V. S"],
        "eval": ["OKAY A REMOTE"],
    }
    notes = corpus / "ami_public_manual_1.6.2"
    shutil.make_archive(str(notes), "zip", notes)
    shutil.rmtree(notes)
    before = sorted(corpus.iterdir())
    write_parts(ami_parts(corpus, None, "ihm"), tmp_path / "b")
    assert sorted(corpus.iterdir()) == before
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()


def test_switchboard_with_eval2000(tmp_path):
    (acronyms := tmp_path / "acronyms.map").write_text("IBM\ti._b._m.\ti b m\n")
    corpus, test = miniatures.swbd(tmp_path / "swbd"), miniatures.eval2000(tmp_path / "hub5")
    sets = written(swbd_parts(corpus, None, test, acronyms, 1), tmp_path / "out")
    assert texts(sets) == {
        "train": ["yes them ab-", "yuppiedom -cause it'n"],
        "train_dev": ["i use an i._b._m. [noise]"],
        "eval2000": ["um it's boston"],
    }
    assert [each.speaker for each in sets["train"]] == ["sw02001-A", "sw02001-B"]


def test_wsj_from_data_dirs(tmp_path):
    sets = written(wsj_parts(miniatures.wsj(tmp_path / "data")), tmp_path / "out")
    spoken = ["<NOISE> MR. SMITH SOLD I. B. M."]
    assert texts(sets) == {"train": spoken, "dev93": spoken, "eval92": spoken}
    assert [each.duration for each in sets["train"] + sets["dev93"]] == [6.5, miniatures.SECONDS]


def test_damaged_corpora_write_nothing(tmp_path):
    corpus = miniatures.swbd(tmp_path / "swbd")
    with pytest.raises(LmAdaptError, match="the set train is empty"):
        write_parts(swbd_parts(corpus, None, None, None, 4000), tmp_path / "out")
    next(corpus.rglob("*B-ms98*")).unlink()
    with pytest.raises(LmAdaptError, match="could not read it as Switchboard.*sw2001B"):
        swbd_parts(corpus, None, None, None, 1)
    with pytest.raises(LmAdaptError, match="--annotations"):
        ami_parts(corpus, None, "ihm")
    with pytest.raises(LmAdaptError, match="wav.scp: it is missing"):
        wsj_parts(corpus)
    assert not (tmp_path / "out").exists()


def test_supervisions_and_cuts_serve_as_text_reference_and_data(shared, tmp_path):
    data, lang = shared / "kaldi/data/wsj_dev", shared / "kaldi/data/lang_first"
    utterances = read_utterances(data).values()
    supervisions = lhotse.SupervisionSet.from_segments(
        lhotse.SupervisionSegment(u.id, u.recording, number, 1, text=u.text)
        for number, u in enumerate(utterances)
    )
    recordings = lhotse.RecordingSet.from_recordings(
        lhotse.Recording(name, [lhotse.AudioSource("file", [0], "x.wav")], 8000, 8_000_000, 1000)
        for name in {u.recording for u in utterances}
    )
    cuts = lhotse.CutSet.from_manifests(recordings, supervisions)
    copy_head(shared / "kaldi/exp/tri/decode_wsj_dev", tmp_path / "decode", 5)

    def uses(source):
        score = score_decodes(lang, source, [tmp_path / "decode"], mode="present")[0]
        return train_lm(source).ngram_counts, score.errors, score.words, read_recordings(source)

    for manifest in (supervisions, cuts, cuts.trim_to_supervisions()):
        manifest.to_file(tmp_path / "manifest.jsonl.gz")
        assert uses(tmp_path / "manifest.jsonl.gz") == uses(data)
