"""Tiny invented corpora, laid out as AMI, Switchboard, eval2000 and Kaldi's WSJ are."""

import struct
import wave
from xml.sax.saxutils import escape

SECONDS = 30
NITE = 'xmlns:nite="http://nite.sourceforge.net/"'

AMI = {
    "ES2002a": "Mm-hmm . The L_C_D_ is anti-glare , isn't it ?",
    "ES2011a": "Uh-huh . Two T_V_s",
    "ES2004a": "Okay , a remote .",
}
SWBD = {
    "A": ["[silence]", "i use an IBM [noise]", "[laughter-yes] them_1 <b_aside> ab[solutely]-"],
    "B": ["{yuppiedom} -[be]cause [it'n/isn't]", "<e_aside>"],
}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def wav(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as audio:
        audio.setparams((1, 2, 16000, 0, "NONE", ""))
        audio.writeframes(struct.pack("<h", 1) * 16000 * SECONDS)


def sphere(path):
    header = (
        "NIST_1A\n   1024\nchannel_count -i 2\nsample_rate -i 8000\nsample_n_bytes -i 1\n"
        f"sample_count -i {8000 * SECONDS}\nsample_coding -s4 ulaw\nend_head\n"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header.encode().ljust(1024) + b"\xfe" * 2 * 8000 * SECONDS)


def ami(root):
    notes, meetings = root / "ami_public_manual_1.6.2", ""
    for meeting, text in AMI.items():
        wav(root / f"wav_db/{meeting}/audio/{meeting}.Headset-0.wav")
        speaker = '<speaker channel="0" nxt_agent="A" global_name="FEE005"/>'
        meetings += f'<meeting observation="{meeting}">{speaker}</meeting>'
        segment = '<segment channel="0" transcriber_start="0" transcriber_end="20"/>'
        words = "".join(
            f'<w starttime="{t + 1}" endtime="{t + 1}" punc="true">{word}</w>'
            if word in ".,?"
            else f'<w starttime="{t + 1}" endtime="{t + 2}">{escape(word)}</w>'
            for t, word in enumerate(text.split())
        )
        for kind, body in (("segments", segment), ("words", words)):
            write(notes / f"{kind}/{meeting}.A.{kind}.xml", f"<nite:root {NITE}>{body}</nite:root>")
    write(notes / "corpusResources/meetings.xml", f"<nite:root {NITE}>{meetings}</nite:root>")
    return root


def swbd(root):
    sphere(root / "swb1_d1/data/sw02001.sph")
    for side, texts in SWBD.items():
        write(
            root / f"swb_ms98_transcriptions/20/2001/sw2001{side}-ms98-a-trans.text",
            "".join(
                f"sw2001{side}-ms98-a-{n:04} {n}.000000 {n}.900000 {text}\n"
                for n, text in enumerate(texts, 1)
            ),
        )
    return root


def eval2000(root):
    sphere(root / "LDC2002S09/hub5e_00/english/en_4156.sph")
    write(
        root / "LDC2002T43/reference/english/en_4156.txt",
        "#Language: eng\n\n1.10 2.50 A: %um, <contraction e_form=\"[it=>it]['s=>is]\">it's "
        "&Boston? {breath}\n\n2.60 3.00 B: {laugh}\n",
    )
    return root


def wsj(root):
    """The training set has a pipe for its audio, as Kaldi's has, and so needs its utt2dur."""
    for name in ("train_si284", "test_dev93", "test_eval92"):
        key, data = f"{name[-2:]}1c0201", root / name
        wav(root / f"{key}.wav")
        write(data / "wav.scp", f"{key} {root}/{key}.wav\n")
        write(data / "text", f"{key} <NOISE> MR. SMITH SOLD I. B. M.\n")
        write(data / "utt2spk", f"{key} {key[:3]}\n")
    write(root / "train_si284/wav.scp", "841c0201 sph2pipe -f wav absent.wv1 |\n")
    write(root / "train_si284/utt2dur", "841c0201 6.5\n")
    return root
