"""The scripts without Kaldi, on paths with spaces, quotes and accents."""

import json
import shutil
import subprocess

import pytest

from kaldi_lmadapt import rescore_lattices, save_lm, score_decodes, train_lm
from kaldi_lmadapt.kaldi.archive.reader import read_entries
from kaldi_lmadapt.kaldi.lang import read_lang
from tests.adapt import dialects
from tests.local.workbench import AWKWARD, Workbench, lattices

LANG, DATA, DECODE = "kaldi/data/lang_first", "kaldi/data/wsj_dev", "kaldi/exp/tri/decode_wsj_dev"


def adapt(bench, small):
    return bench.script(
        "adapt",
        *("--method", "mix", "--dev", small / "text/wsj/dev.gz"),
        *(small / "lm/first-pass.arpa.gz", small / "text/wsj/train.gz", small / LANG, "lang é"),
    )


@pytest.fixture(scope="module")
def adapted(small, tmp_path_factory):
    """A workbench in which "lang é" has been made."""
    bench = Workbench(tmp_path_factory.mktemp("adapted") / AWKWARD)
    adapt(bench, small)
    return bench


def wer(small, decode):
    return score_decodes(small / LANG, small / DATA, [decode])[0].wer


@pytest.mark.slow
def test_adapt_makes_a_lang_dir_and_redoes_only_a_lost_one(adapted, small):
    assert (adapted / "lang é/words.txt").read_bytes() == (small / LANG / "words.txt").read_bytes()
    assert json.loads((adapted / "lang é_lm/summary.json").read_text())["method"] == "mix"
    missing = (adapted / "lang é_lm/new_words.txt").read_text().split()[::2]
    assert missing and not set(missing) & set((small / LANG / "words.txt").read_text().split())
    carpa = (adapted / "lang é/G.carpa").read_bytes()
    shutil.rmtree(adapted / "lang é")
    done = adapt(adapted, small)
    assert "need a pronunciation" in done.stderr and "running compile" in done.stderr
    summary = json.loads((adapted / "lang é_lm/summary.json").read_text())
    assert all(f" {ppl:.2f}\n" in done.stdout for ppl in summary["perplexities"].values())
    assert done.stdout.split()[:2] == ["method", "mix"]
    assert adapted.commands == ["compile"]
    assert (adapted / "lang é/G.carpa").read_bytes() == carpa


@pytest.mark.slow
def test_rescoring_survives_a_damaged_job(adapted, bench, small):
    source, out = shutil.copytree(small / DECODE, bench / "in put"), bench / "out put"
    arguments = (small / LANG, adapted / "lang é", small / DATA, "in put", "out put")
    whole = (source / "lat.2.gz").read_bytes()
    (source / "lat.2.gz").write_bytes(whole[: len(whole) // 2])
    done = bench.script("rescore", *arguments, fails=True)
    assert f"the log is {out}/log/rescorelm.2.log" in done.stderr
    assert "truncated" in done.stderr
    assert sorted(path.name for path in out.glob("[!.]*")) == ["lat.1.gz", "lat.3.gz", "log"]
    assert bench.commands[:4] == ["check", "convert", "head", "rescore"]

    (source / "lat.2.gz").write_bytes(whole)
    done = bench.script("rescore", *arguments)
    assert bench.commands == ["rescore", "score"]
    assert "--job 2" in bench.calls[0]
    rescore_lattices(small / LANG, adapted / "lang é", source, bench / "direct", oov="kaldi")
    assert lattices(out) == lattices(bench / "direct")
    assert f" {wer(small, out):.2f} " in done.stdout
    assert not list(out.glob(".[!.]*"))

    bench.script("rescore", *arguments)
    assert bench.commands == ["score"]

    (source / "num_jobs").write_text("2\n")
    bench.script("rescore", "--skip-scoring", "true", *arguments)
    assert len(lattices(out)) == len(list(out.glob("lat.*.gz"))) == 2


@pytest.mark.slow
def test_the_recipes_scorer_gets_plain_paths(adapted, bench, small):
    scorer = bench / "local/score.sh"
    scorer.write_text(
        '#!/bin/sh\necho "$2 $3 $4" >options\nshift 4\ncat $1/text $2/G.carpa >/dev/null || exit\n'
        "echo '%WER 12.5 [ 1 / 8 ]' >$3/wer_7\necho '%WER 9.5 [ 1 / 8 ]' >$3/wer_8\n"
    )
    scorer.chmod(0o755)
    shutil.copytree(small / DECODE, bench / "out put")
    done = bench.script(
        "rescore",
        *("--stage", "2", "--scoring-opts", "--min-lmwt 7"),
        *(small / LANG, adapted / "lang é", small / DATA, small / DECODE, "out put"),
    )
    assert done.stdout == "wer_8:%WER 9.5 [ 1 / 8 ]\n"
    assert (bench / "options").read_text() == "run.pl --min-lmwt 7\n"


@pytest.mark.slow
def test_rescoring_long_nbest_lists_helps(adapted, bench, small):
    arguments = (small / LANG, adapted / "lang é", small / DATA, small / DECODE, "n best")
    bench.script("rescore_nbest", "--n", "200", "--skip-scoring", "true", *arguments)
    assert len(lattices(bench / "n best")) == 3
    assert wer(small, bench / "n best") < wer(small, small / DECODE)


@pytest.mark.slow
def test_self_adapt_gives_what_one_process_does(bench, small, lmadapt):
    inputs = (small / LANG, small / "lm/first-pass.arpa.gz", small / "text/background.txt.gz")
    bench.script("self_adapt", *inputs, small / DATA, small / DECODE, "self")
    lmadapt("self-adapt", *inputs, small / DECODE, bench / "direct", "--data", small / DATA)
    assert lattices(bench / "self") == lattices(bench / "direct")
    bench.script("self_adapt", *inputs, small / DATA, small / DECODE, "self")
    assert bench.commands == ["score"]


@pytest.mark.slow
def test_adapt_passes_on_its_sources_and_chooses_the_order_for_rescoring(bench, small):
    words = ["the", "a", "bank", "river", "market", "rose", "fell", "red", "one", "two", "day"]
    for name, count in (("my text", 80), ("near by", 900)):
        (bench / name).write_text("\n".join(dialects.lines("a", count, count, words=words)))
    (bench / "far").write_bytes((small / "lm/wsj.arpa.gz").read_bytes())
    lm = small / "lm/first-pass.arpa.gz"
    bench.script("adapt", "--also", "'near by' far", lm, "my text", small / LANG, "new")
    near, far = json.loads((bench / "new_lm/summary.json").read_text())["sources"].values()
    assert near["weight"] > 0.3 > far["weight"]
    assert "--order auto: the highest" in (bench / "new_lm/log/adapt.log").read_text()


def test_without_pronunciations_words_are_listed(bench, small):
    (bench / "my text").write_text("the zorblat and the quux of the zorblat\n")
    done = bench.script("add_words", "my text", "no dict", small / LANG, "more")
    assert (bench / "more_words/new_words.txt").read_text() == "zorblat 2\nquux 1\n"
    assert "2 words of my text need a pronunciation" in done.stderr
    assert not (bench / "more").exists()


@pytest.mark.slow
def test_a_new_word_is_recognised_through_a_graph_made_without_kaldi(bench, small, kaldi_programs):
    spoken = dict(line.split(" ", 1) for line in (small / DATA / "text").read_text().splitlines())
    key = next(key for key, text in spoken.items() if " manville " in text)
    (bench / "my text").write_text("\n".join(spoken.values()))
    (bench / "new words").write_text("manville M AE N V IH L\n")
    inputs = "my text", small / "kaldi/data/local/dict", small / LANG
    bench.script("add_words", "--lexicon", "new words", *inputs, "more é")
    save_lm(train_lm(bench / "my text", order=2), bench / "l m")
    graph = ("--lm", "l m", "more é", "a b", (small / DECODE).parent, "c d")
    bench.script("graph", *graph)
    assert "up to date: mkgraph" in bench.script("graph", *graph).stderr

    decode = f"""grep '^{key} ' data/wsj_dev/feats.scp |
    apply-cmvn --utt2spk=ark:data/wsj_dev/utt2spk scp:data/wsj_dev/cmvn.scp scp:- ark:- |
    add-deltas ark:- ark:- |
    gmm-latgen-faster exp/tri/final.mdl <(cat "$0") ark:- ark:/dev/null ark,t:-"""
    command = ["bash", "-c", decode, bench / "c d/HCLG.fst"]
    labels = subprocess.check_output(command, cwd=small / "kaldi", env=kaldi_programs).split()[1:]
    words = read_lang(bench / "c d").symbols
    assert "manville" in [words[int(label)] for label in labels]


def test_bad_input_writes_nothing(bench, small):
    lang, data, decode = small / LANG, small / DATA, small / DECODE
    lm, model = small / "lm/wsj.arpa.gz", decode.parent
    for arguments, message in (
        (("rescore", lang, lang, data, decode, "out"), "G.carpa is missing"),
        (("rescore", lang, lm, data, data, "out"), "num_jobs is missing"),
        (("rescore", lang, lm, "absent", decode, "out"), "absent is missing"),
        (("rescore", lang, lm, data, decode, decode), "is also an input"),
        (("adapt", lm, data, lang, lang), "is also an input"),
        (("adapt", lm, "/dev/null", lang, "out"), "not a file that jobs can read"),
        (("adapt", "--adapt-opts", "'", lm, data, lang, "out"), "unmatched quote"),
        (("graph", "--use-kaldi", "true", "--lm", lm, lang, "out", model, "out2"), "mkgraph.sh"),
    ):
        assert message in bench.script(*arguments, fails=True).stderr
        assert not list(bench.path.glob("out*"))


@pytest.mark.slow
def test_a_neural_lm_is_tuned_on_dev_and_then_used(adapted, bench, small):
    pytest.importorskip("transformers")
    (bench / "one").mkdir()
    shutil.copy(small / DECODE / "lat.1.gz", bench / "one")
    (bench / "one/num_jobs").write_text("1\n")
    options = ["--n", "4", "--neural", "distilbert/distilgpt2", "--context", "1"]
    options += ["--dev-data", small / DATA, "--dev-decode", "one", "--skip-scoring", "true"]
    arguments = small / LANG, adapted / "lang é", small / DATA, "one", "out"
    bench.script("rescore_nbest", *options, *arguments)
    weight = (bench / "out/neural_weights").read_text().split()[-1]
    assert f"--neural-weight {weight}" in bench.calls[-1] and "--context 1" in bench.calls[-1]
    keys = [[entry.key for entry in read_entries(bench / each)] for each in ("one", "out")]
    assert keys[0] == keys[1] != []
