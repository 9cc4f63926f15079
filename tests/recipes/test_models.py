"""Which model a recipe decodes with, and how, with stand-ins for lmadapt and Kaldi's scripts."""

import os

import pytest

from tests.corpus.miniatures import write
from tests.local.workbench import AWKWARD, ROOT, Workbench

# As Kaldi's scripts name them: the lang dir, a test set, its data, a chain model, its decode dir
# and its i-vectors.
LAYOUTS = {
    "ami": (
        "data/lang_ami_fsh.o3g.kn.pr1-7",
        "dev",
        "data/ihm/dev_hires",
        "exp/ihm/chain_cleaned/tdnn1j_sp_bi",
        "decode_dev",
        "exp/ihm/nnet3_cleaned/ivectors_dev_hires",
    ),
    "swbd": (
        "data/lang_sw1_tg",
        "rt03",
        "data/rt03_hires",
        "exp/chain/tdnn7r_sp",
        "decode_rt03_sw1_tg",
        "exp/nnet3/ivectors_rt03",
    ),
    "wsj": (
        "data/lang_test_tgpr",
        "dev93",
        "data/test_dev93_hires",
        "exp/chain2_online_cmn/tdnn1i_sp",
        "decode_tgpr_dev93",
        "exp/nnet3_online_cmn/ivectors_test_dev93_hires",
    ),
}
DECODER = 'mkdir "${@: -1}" && echo "$0 $* $(cat exp/final.mdl "${@: -2:1}/text")" >"${@: -1}/call"'


class Experiment:
    """A Kaldi experiment whose files hold their own directory's name."""

    def __init__(self, path, name):
        self.name, self.bench = name, Workbench(path / AWKWARD)
        self.work = self.bench / f"exp/lmadapt_{name}"
        self.bench.fake_lmadapt()
        self.bench.install("bin/fsttablecompose", "")
        for script in ("utils/mkgraph.sh", "steps/decode_fmllr.sh", "steps/nnet3/decode.sh"):
            self.bench.install(f"s5/{script}", DECODER)
        write(self.bench / "lm", "\\data\\\n")
        self.add(LAYOUTS[name][0], "words.txt")

    def add(self, folder, *names):
        for name in names:
            write(self.bench / "s5" / folder / name, f"id {folder}\n")

    def add_system(self, model, decode, data, *marks):
        self.add(model, "final.mdl", f"{decode}/lat.1.gz")
        self.add(data, "text", "feats.scp")
        write(self.bench / "s5" / model / decode / "num_jobs", "1\n")
        for mark in marks:
            write(self.bench / "s5" / model / mark, "frame_subsampling_factor 3\n")

    def run(self, first, last, *options):
        common = ("--kaldi-dir", "s5", "--background", "lm", "--first-pass-lm", self.bench / "lm")
        stages = ("--stage", first, "--stop-stage", last, "--auto", "false")
        return self.bench.run(ROOT / "recipes" / self.name / "run.sh", *common, *stages, *options)

    def decode(self, test_set, *options):
        """The decoding script's call for first-pass MDI, with the model and data that it saw."""
        self.run(0, 0, *options)
        for graph in ("graph", "graph_mix_and_prune"):
            write(self.work / "exp" / graph / "HCLG.fst", "")
        self.run(6, 6, *options)
        return (self.work / f"exp/decode_{test_set}_first_pass/call").read_text()


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_chain_model_is_used_as_kaldi_used_it(tmp_path, name):
    _, test_set, data, model, decode, ivectors = LAYOUTS[name]
    mark = "init/info.txt" if "chain2" in model else "frame_subsampling_factor"
    experiment = Experiment(tmp_path, name)
    for each in (f"{model}_older", model, f"{model}_online"):
        experiment.add_system(each, decode, data, mark)
    os.utime(experiment.bench / f"s5/{model}_older/final.mdl", (0, 0))
    experiment.add(f"{model}_undecoded", "final.mdl")
    experiment.add(ivectors, "ivector_online.scp")

    call = experiment.decode(test_set)
    assert call.startswith("steps/nnet3/decode.sh ")
    assert f" --acwt 1.0 --post-decode-acwt 10.0 --online-ivector-dir kaldi/{ivectors} " in call
    assert "--config" not in call
    assert call.endswith(f"id {model}\nid {data}\n")
    assert (experiment.work / "exp" / mark).is_file()


def test_the_options_in_a_chain_decodes_log_are_repeated(tmp_path):
    _, test_set, data, _, decode, _ = LAYOUTS["wsj"]
    experiment = Experiment(tmp_path, "wsj")
    experiment.add_system("exp/my_lstm", decode, data, "frame_subsampling_factor")
    write(
        experiment.bench / f"s5/exp/my_lstm/{decode}/log/decode.1.log",
        "# nnet3-latgen-faster-parallel --online-ivectors=scp:exp/iv/ivector_online.scp "
        "--extra-left-context=50 --extra-left-context-initial=0 --beam=13.0 --lattice-beam=6.0\n",
    )
    call = experiment.decode(test_set, "--model", "exp/my_lstm")
    assert " --beam 13.0 --lattice-beam 6.0 --extra-left-context 50 " in call
    assert " --extra-left-context-initial 0 --online-ivector-dir kaldi/exp/iv " in call


def test_switchboards_gmm_decodes_each_set_at_kaldis_beam_for_it(tmp_path):
    experiment = Experiment(tmp_path, "swbd")
    experiment.add_system("exp/tri4", "decode_dev_sw1_tg", "data/train_dev")
    experiment.add_system("exp/tri4", "decode_eval2000_sw1_tg", "data/eval2000")
    experiment.add("data/rt03", "text", "feats.scp")
    assert "--config" not in experiment.decode("train_dev")
    assert not (experiment.work / "data/rt03").exists()

    experiment.add_system("exp/chain/a", "decode_x_sw1_tg", "data/x", "frame_subsampling_factor")
    call = experiment.decode("eval2000", "--model", "exp/tri4")
    assert call.startswith("steps/decode_fmllr.sh ")
    assert " --config conf/decode.config " in call


def test_switchboards_hesitations_count_on_neither_side(tmp_path):
    experiment = Experiment(tmp_path, "swbd")
    experiment.add("data/eval2000", "text")
    experiment.bench.install("bin/python3", "")
    experiment.run(0, 0)
    (experiment.work / "results").mkdir()
    experiment.run(8, 8)
    for word in ("%hesitation", "uh", "um", "hm"):
        assert f" --ignore {word} " in experiment.bench.calls[-1]


def test_the_mdi_columns_are_the_papers(tmp_path):
    experiment = Experiment(tmp_path, "wsj")
    for folder in ("data/train_si284", "data/test_dev93"):
        experiment.add(folder, "text")
    (experiment.work / "lm").mkdir(parents=True)
    (experiment.work / ".lmadapt").touch()
    experiment.run(0, 4, "--auto", "true", "--general", "0.2")
    calls = {c.split(" -o lm/")[1].split(".arpa")[0]: c for c in experiment.bench.calls}
    assert "--method mdi --as-published --thresholds 5-3-2" in calls["mdi_5-3-2"]
    assert "--general 0.2" in calls["auto"]
    for name, large, reselect in (
        ("first_pass", "interpolation", False),
        ("mix_and_prune", "interpolation", True),
        ("first_pass_auto", "auto", True),
    ):
        assert f" lm/{large}.arpa.gz " in calls[name]
        assert ("--reselect" in calls[name]) == reselect
