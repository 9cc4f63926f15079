"""Each corpus's spelling, and its agreement with Kaldi's own scripts."""

import subprocess
from pathlib import Path

import pytest

from kaldi_lmadapt.corpus.datasets import spelling

SWBD = {
    "[laughter-funny] [laughter] [vocalized-noise]": "funny [laughter] [vocalized-noise]",
    "[gonna/going] [tele[phone]-/television] [laughter-wh[at]-]": "gonna tele- wh-",
    "-[a]bout [o]kay to[day]- -[th]i[s]- some[thing]": "-bout -kay to- -i- some-",
    "{weatherwise} about_1 them_1's uh-huh": "weatherwise about them's uh-huh",
}
WSJ = {
    r"Mr\. Lee\'s [door_slam] ten %percent .point": "MR. LEE'S <NOISE> TEN PERCENT POINT",
    "[<tap] a [cough>] . <very> [ring/] big [/ring] --dash ~": "A VERY BIG -DASH",
}


@pytest.mark.parametrize(("raw", "spelled"), SWBD.items())
def test_switchboard(raw, spelled):
    assert spelling.switchboard(raw, {}) == spelled


def test_the_letter_i_is_an_acronym_only_beside_other_letters():
    acronyms = {"I": "i.", "i": "i.", "C": "c.", "A": "a.", "TV": "t._v."}
    spelled = spelling.switchboard("I saw the C I A on TV i think [silence]", acronyms)
    assert spelled == "i saw the c. i. a. on t._v. i think"


@pytest.mark.parametrize(("raw", "spelled"), WSJ.items())
def test_wsj_can_be_spelled_twice(raw, spelled):
    assert spelling.wsj(raw) == spelling.wsj(spelled) == spelled


def test_ami():
    assert spelling.ami("Mm-hmm , an X_M_L_ file - um,yes !") == "MM-HMM AN X. M. L. FILE UM YES"


@pytest.mark.parametrize(
    ("command", "cases"),
    [
        (["swbd/s5c/local/swbd1_map_words.pl", "-f", "2-"], SWBD),
        (["wsj/s5/local/normalize_transcript.pl", "<NOISE>"], WSJ),
    ],
)
def test_kaldi_spells_the_same(kaldi_env, command, cases):
    script = Path(kaldi_env["KALDI_ROOT"], "egs", command[0])
    lines = "".join(f"id {raw}\n" for raw in cases)
    output = subprocess.check_output(["perl", script, *command[1:]], input=lines, text=True)
    assert output.splitlines() == [f"id {spelled}" for spelled in cases.values()]
