"""What the fuzzers damage: sound files of every kind, and the code that trusts each once read."""

import io
import itertools
import json
import math
import shutil
import zipfile
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kaldi_lmadapt as api
from kaldi_lmadapt.corpus.read.lists.phrases import read_phrases
from kaldi_lmadapt.corpus.read.prose_files import read_prose
from kaldi_lmadapt.corpus.read.sentences import read_text
from kaldi_lmadapt.graph.ctc.spelling import spell
from kaldi_lmadapt.graph.lang.extend import extend_lang
from kaldi_lmadapt.inputs.ctc_tokens import read_tokens
from kaldi_lmadapt.inputs.documents import load_index
from kaldi_lmadapt.inputs.lexicons import load_lexicon
from kaldi_lmadapt.kaldi.archive.reader import read_entries
from kaldi_lmadapt.kaldi.archive.writer import write_lattices
from kaldi_lmadapt.kaldi.grammar.carpa_writer import write_carpa
from kaldi_lmadapt.kaldi.grammar.word_ids import label_model
from kaldi_lmadapt.kaldi.lang import read_lang
from kaldi_lmadapt.kaldi.lexicon import extend_dict
from kaldi_lmadapt.retrieve.index import write_index
from kaldi_lmadapt.retrieve.settings import RANKERS
from kaldi_lmadapt.vosk.folder import read_folder
from kaldi_lmadapt.vosk.grammar import read_gr, write_gr
from kaldi_lmadapt.vosk.graph.hclr_file import read_hclr, write_hclr
from kaldi_lmadapt.vosk.lexicon import FolderGraph, lexicon_of, read_folder_lexicon
from kaldi_lmadapt.workflows.retrieve import retrieve
from tests import oracles
from tests.corpus import dialogues, office_files, samples
from tests.corpus.templates.samples import NOTATIONS
from tests.graph.miniature import Model, write_lexicon
from tests.ngram import foreign_binaries
from tests.recognisers import fuzzed as recordings
from tests.vosk import in_context, miniature

LENIENT = api.TextOptions(allow_oov=True)
PROSE = api.TextOptions(normalize=True, allow_oov=True)
_SPOKEN = ["<unk>", *"abcde"]
STORED = Path(__file__).parent / "data"


def attempt(function, *arguments, **options):
    """Whether the input was accepted."""
    try:
        function(*arguments, **options)
    except api.LmAdaptError:
        return False
    return True


class Inputs:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.lms = [oracles.random_lm(0, k, k > 2, sentences=5) for k in (1, 2, 3, 4)]
        self.models = [lm.model() for lm in self.lms]
        self.model, self.lang = self.models[2], folder / "lang"
        symbols = oracles.write_lang(folder / "bare", "abcd")
        api.compile_lm(self.model, folder / "bare", self.lang, to="both")
        labels = [symbols.index(word) for word in "abcd"]
        lattices = {f"u-{n}": oracles.random_lattice(n, labels, 5) for n in range(2)}
        self.decode = oracles.write_decode(folder / "decode", lattices)
        self.archive = oracles.text_archive(lattices).encode()
        self.sentences = oracles.random_sentences(0, 6)
        self.text = api.text_of(self.sentences)
        self.reference = folder / "reference"
        self.reference.write_text("u-0 a b\nu-1 c\n")
        shutil.copytree(self.lang, folder / "copy")
        shutil.copytree(self.decode, folder / "jobs")
        shutil.copytree(STORED / "record.v1", folder / "kept")
        miniature.write_model(folder / "vosk", self.lms[2])
        write_lexicon(shutil.copytree(self.lang, folder / "whole"))
        Model(3, 1).write(folder / "am")
        for name in ("data", "dict", "tables", "probs"):
            (folder / name).mkdir()
        shutil.copy(self.reference, folder / "data/text")
        files = {
            "query": "\n".join(self.sentences),
            "query.ctm": ";; comment\nu 1 0.0 0.5 a 0.9\nu 1 0.5 0.2 b 0.35\nv A 0 1 c\n",
            "dict/lexicon.txt": "<unk> SIL\na A\n",
            "dict/silence_phones.txt": "SIL\n",
            "dict/nonsilence_phones.txt": "A\nB\n",
            "probs/lexiconp_silprob.txt": "".join(f"{w} 1 0.3 1.5 0.9 A B\n" for w in _SPOKEN),
            "probs/silprob.txt": "<s> 0.9\n</s>_s 2\n</s>_n 0.1\noverall 0.2\n",
            "tables/words": "u-1 2 3\nu-2 4\nv-1\n",
            "tables/lm_cost": "u-1 20.5\nu-2 11\nv-1 4\n",
            "tables/ac_cost": "u-1 -3\nu-2 1e2\nv-1 0\n",
            "tables/ali": "u-1 1 2 3\nu-2 4 5 6\nv-1 7\n",
        }
        for name, text in files.items():
            (folder / name).write_text(text)

    def written(self, name, write):
        write(self.folder / name)
        return (self.folder / name).read_bytes()

    def arpas(self):
        return [lm.arpa().encode() for lm in self.lms]

    def binaries(self):
        return [self.written("seed.lmbin", lambda p, m=m: api.save_lm(m, p)) for m in self.models]

    def carpas(self):
        lang = read_lang(self.lang)

        def write(path, model, limit):
            write_carpa(label_model(model, lang), lang.labels["<unk>"], path, overflow_from=limit)

        pairs = itertools.product(self.models, (8, 1 << 30))
        return [self.written("seed", lambda p, pair=pair: write(p, *pair)) for pair in pairs]

    def texts(self):
        pairs = [(f"u-{n}", words) for n, words in enumerate(self.sentences)]
        items = [{"id": key, "recording_id": "r", "text": words} for key, words in pairs]
        cuts = [{"id": "c", "tracks": [{"cut": {"supervisions": [item]}}]} for item in items]
        forms = [self.sentences, map(" ".join, pairs), ["a 1", "b", "c 3"], [json.dumps(items)]]
        forms += [map(json.dumps, items), map(json.dumps, cuts), ["A b, c. It's $3 (20%) in 1984!"]]
        forms += [[f"{words} ({key})" for key, words in pairs], ["id,text", *map(",".join, pairs)]]
        forms.append(map("|".join, pairs))
        forms += [[f"r A s {n}.0 {n}.9 <o> (uh) {{ a / b }} {w}" for n, (_, w) in enumerate(pairs)]]
        forms += [["WEBVTT", "", "1", "00:01.000 --> 00:02.000", "<v A>a b", "", "NOTE c"]]
        forms += [["<html><p>a <b>b</b> &amp; c</p><script>d</script></html>"]]
        texts = ["".join(line + "\n" for line in lines) for lines in forms]
        return [text.encode() for text in texts] + [texts[0].encode("utf-16")]

    def text_lattices(self):
        return [self.archive, b"u-0 \n0 1 5 2 1,2\n1 2 6 0\n1 3 0 3 2,1\n2 3 7 0 1,1\n3 1,1\n\n"]

    def binary_lattices(self):
        lang, entries = read_lang(self.lang), read_entries(self.decode)
        compact = self.written(
            "seed", lambda p: write_lattices(p, entries, lambda e: e.lattice(lang))
        )
        states = [([(5, 2, 1, 2, 1)], math.inf), ([(6, 0, 1, 1, 2), (0, 3, 2, 1, 2)], 9), ([], 1)]
        return [compact, *(b"u-0 " + oracles.plain_lattice(states, size) for size in (4, 8))]

    def scripts(self):
        ark = self.folder / "indexed"
        api.rescore_lattices(self.lang, self.model, self.decode, f"ark,scp:{ark},{ark}.scp")
        return [Path(f"{ark}.scp").read_bytes().replace(bytes(self.folder) + b"/", b"")]

    def documents(self):
        items = ({"id": number, "text": words} for number, words in enumerate(self.sentences))
        return ["\n\n".join(self.sentences).encode(), "\n".join(map(json.dumps, items)).encode()]

    def sphinx_lms(self):
        tries = map(foreign_binaries.sphinx_trie, self.lms[:2])
        return [*tries, *map(foreign_binaries.sphinx_dump, self.lms[:3])]

    def kenlm_tries(self):
        return [foreign_binaries.kenlm_trie(lm) for lm in self.lms[1:]]

    def look_ahead_graphs(self):
        path = self.folder / "vosk/graph/HCLr.fst"
        return [
            path.read_bytes(),
            self.written("seed", lambda p: write_hclr(read_hclr(path), 99, p)),
        ]

    def vosk_grammars(self):
        folder = read_folder(self.folder / "vosk")
        old, forms = read_gr(folder), [folder.gr.read_bytes()]
        for form in ("const", "ngram"):
            labels = old.words.labels if form == "const" else old.words.by_id.labels
            words = replace(old.words, labels={word: labels[word] for word in old.words.labels})
            write_gr(old.model, words, replace(old, form=form, embeds_outputs=True), folder)
            forms.append(folder.gr.read_bytes())
        return forms

    def use_vosk(self, path):
        folder = read_folder(self.folder / "vosk")
        read_folder_lexicon(folder)
        api.customize(folder.path, self.text, self.folder / "customised", boost={"abc": 10})

    def use_record(self, path):
        api.customize(path.parent, output=self.folder / "customised", boost={"bank": 10})

    def big_model(self, name):
        if not (self.folder / "big").exists():
            in_context.Model(3).write(self.folder / "big", static=True)
        return [(self.folder / "big" / name).read_bytes()]

    def use_big_model(self, path):
        folder = read_folder(self.folder / "big")
        words = read_gr(folder).words
        lexicon_of(FolderGraph(folder).editor(words).lexicon, words)

    def use_tree(self, path):
        load_lexicon(self.folder / "vosk")

    def zipped_models(self):
        files = miniature.snapshot(self.folder / "vosk")
        with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name in sorted(files):
                archive.writestr(zipfile.ZipInfo(f"model/{name}"), files[name], archive.compression)
        return [data.getvalue()]

    def use_zipped_model(self, path):
        load_lexicon(path)

    def use_for_graph(self, path):
        api.build_graph(self.folder / "whole", self.folder / "am", self.folder / "graph")

    def use_for_longer_lexicon(self, path):
        lang, longer = read_lang(self.folder / "whole"), self.folder / "longer"
        extend_lang(lang, self.folder / "probs", longer, None)

    def use_slf(self, path):
        attempt(api.draw_nbest, None, path, self.folder / "drawn.jsonl", n=3)
        api.rescore_lattices(None, self.model, path, self.folder / "from-slf")
        api.score_decodes(None, self.reference, [self.folder / "from-slf"], lmwts=[9])

    def use_hypotheses(self, path):
        (stm := self.folder / "said.stm").write_text("u 1 s 0.0 0.4 a (b)\nu 1 s 0.5 2.0 c\n")
        api.score_decodes(None, stm, [path], reading=LENIENT)

    def use_rules(self, path):
        arguments = None, self.reference, [self.reference]
        attempt(api.score_decodes, *arguments, word_map=path)
        api.score_decodes(*arguments, glm=path)

    def use_pronunciations(self, path):
        lexicon = self.folder / "dict/lexicon.txt"
        attempt(api.pronounce, lexicon, ["ab"], overrides=path)
        api.pronounce(path, ["ab", "ba"])

    def use_lm(self, path):
        model = api.load_lm(path)
        assert math.isfinite(api.perplexity(model, self.text, reading=LENIENT).ppl_with_unk)
        api.save_lm(model, self.folder / "same.arpa")
        api.check_lm(model, fix=self.folder / "fixed.arpa")
        worst = oracles.DictLm.read(self.folder / "fixed.arpa").worst_sum()
        assert worst < 1e-3 or path.suffix == ".lmbin"  # There, the checksum is what guards sense.
        api.adapt_lm(model, self.text, method="mdi", precision=10, reading=LENIENT)
        api.compile_lm(model, self.lang, self.out, to="both", allow_oov=True)
        self.rescore(self.lang, model, self.decode)

    def use_text(self, path):
        for reading in (LENIENT, PROSE):
            attempt(api.score_decodes, self.lang, path, [self.decode], lmwts=[9], reading=reading)
            attempt(self.train, path, reading=reading)
            attempt(api.perplexity, self.model, path, reading=reading)
        attempt(self.train, self.text, vocab=path, reading=LENIENT)
        api.perplexity(self.model, path)

    def train(self, text, **options):
        self.require_sound(api.train_lm(text, order=2, **options))

    def require_sound(self, model):
        api.save_lm(model, path := self.folder / "made.arpa")
        try:
            assert not api.check_lm(path)
        except api.LmAdaptError as error:
            raise AssertionError("a model that we made cannot be read") from error

    def use_lang(self, path):
        attempt(api.compile_lm, self.model, path.parent, self.out, to="both", allow_oov=True)
        attempt(api.load_lm, path.parent)
        attempt(api.score_decodes, path.parent, self.reference, [self.decode], lmwts=[9])
        self.use_grammar(path)

    def use_grammar(self, path):
        self.rescore(path.parent, self.model, self.decode)

    def use_jobs(self, path):
        self.rescore(self.lang, self.model, path.parent)

    def use_script(self, path):
        if b"|" not in path.read_bytes():  # That would run a random command.
            self.rescore(self.lang, self.model, f"scp:{path}")

    def use_segments(self, path):
        self.train(path.parent)

    def use_counts(self, path):
        self.require_sound(api.adapt_lm(path, self.text, method="smap", reading=LENIENT).model)

    def use_phrases(self, path):
        self.require_sound(api.adapt_lm(self.model, boost=path, reading=LENIENT).model)

    def use_lexicon(self, path):
        extend_dict(self.folder / "dict", path, self.folder / "extended")

    def use_documents(self, path):
        write_index(load_index(path, LENIENT, None), self.folder / "built")
        assert all(map(math.isfinite, self.scores(self.folder / "built")))

    def use_index(self, path):
        with np.errstate(all="ignore"):  # Only the checksum keeps postings and text in agreement.
            self.scores(path)

    def use_ctm(self, path):
        assert all(map(math.isfinite, self.scores(STORED / "index.v1", path)))

    def scores(self, path, query="query"):
        query = self.folder / query
        found = (retrieve(path, query, ranker=r, count=3, reading=LENIENT) for r in RANKERS)
        return [score for each in found for _, score, _ in each]

    def use_factored(self, path):
        model = api.load_lm(path)
        assert api.perplexity(model, self.text, reading=LENIENT).ppl_with_unk >= 0
        self.rescore(self.lang, model, self.decode)

    def use_tables(self, path):
        api.rescore_nbest(self.lang, self.model, path.parent, self.folder / "out.jsonl")
        self.use_nbest(path.parent)

    def use_jsonl(self, path):
        api.rescore_nbest(None, self.model, path, self.folder / "out.jsonl", reading=PROSE)
        attempt(self.use_nbest, path)

    def use_nbest(self, path):
        for form in ("nbest", "lattices", "tables"):
            api.rescore_nbest(self.lang, self.model, path, self.out / form, form=form)

    def use_lattices(self, path):
        attempt(api.score_decodes, self.lang, self.reference, [path], lmwts=[9], metrics=["oracle"])
        attempt(api.draw_nbest, self.lang, path, self.folder / "drawn.jsonl", n=3)
        self.rescore(self.lang, self.model, path)
        self.rescore(self.lang, self.model, path, form="ark,t", max_arcs=30)

    def rescore(self, lang, model, source, form="ark", **options):
        target = self.folder / "rescored"
        result = api.rescore_lattices(lang, model, source, f"{form}:{target}", **options)
        try:
            lattices = [entry.lattice(read_lang(lang)) for entry in read_entries(target)]
        except api.LmAdaptError as error:
            raise AssertionError("the rescored lattices cannot be read") from error
        assert len(lattices) == result.lattices


class Target(NamedTuple):
    """`forms` gives the file's sound contents; without it, they are what `Inputs` put there."""

    name: str
    kind: str  # "text", "binary", or "container" for a binary with a checksum.
    use: Callable
    forms: Callable | None = None


def given(*texts):
    return lambda inputs: [text.encode() for text in texts]


def stored(name):
    return lambda inputs: [(STORED / name).read_bytes()]


def document(*names):
    return lambda inputs: [office_files.DOCUMENTS[name] for name in names]


def use_ctc_tokens(inputs, path):
    spell(inputs.model.vocabulary.words, read_tokens(path, None))


def use_templates(inputs, path):
    reading = api.TextOptions(format="templates", language="en")
    model = api.train_lm(path, slots={"room": ["hall", "living room"]}, reading=reading)
    assert np.isfinite(model.logp).all() and np.isfinite(model.bow).all()


def use_prose(inputs, path):
    attempt(read_prose, path)
    read_text(path)


def part_of(name, part):
    """Damage inside an archive, where the checksum would otherwise stop it."""
    parts = office_files.ARCHIVES[name]

    def use(inputs, path):
        whole = path.with_name(name)
        whole.write_bytes(office_files.archive(parts | {part: path.read_bytes()}))
        attempt(read_phrases, whole)
        read_text(whole)

    return Target("part.xml", "text", use, given(parts[part]))


def _sheet(heading, typed):
    rows = (line.rpartition(" ") for line in typed.splitlines())
    return "".join([heading, "\n", *(f'"{key}",{value}\n' for key, _, value in rows)])


_LOOPS = "#JSGF V1.0;\npublic <a> = (b | [c])* <d>+;\n<d> = /2/ e [<d>] | /1/ <d> f | <VOID>;\n"
_PHRASES = "a b 20\nc\nd a new 0.5\na,2\n"
_COUNTS = "<s> 3\n<s> a 2\n<s> b 1\n<s> a b 2\na 3\na b 2\na b </s> 2\nb 3\nb </s> 2.5\n</s> 3\n"
_JSONL = (
    '{"id": "u", "hypotheses": [{"text": "a b", "graph_cost": 9.5, "acoustic_cost": -1}, '
    '{"text": ""}]}\n{"id": 7, "hypotheses": []}\n{"id": "v", "hypotheses": [{"text": "c"}]}\n'
)
_OTHER_JSONL = (
    '{"id": "u", "alternatives": [{"transcript": "a", "confidence": 0.5}, {"transcript": "b"}]}\n'
    '{"key": "v", "nbest": [{"text": "c", "avg_logprob": -0.25, "tokens": [1, 2]}]}\n'
)
_JSON = json.dumps([json.loads(line) for line in _JSONL.splitlines()], indent=1)

_SLF = (
    "VERSION=1.0\nbase=10\nN=4 L=4\nI=0 t=0.0\nI=1 t=0.2 W=a\nI=2 t=0.3 W=b\nI=3 t=0.5 W=!NULL\n"
    "J=0 S=0 E=1 a=-20 l=-1\nJ=1 S=0 E=2 a=-30 l=-2\nJ=2 S=1 E=3 a=-4 l=-1\nJ=3 S=2 E=3 a=-1 l=-1\n"
)
_SPHINX_SLF = "# generated by PocketSphinx\nstart=0\n" + _SLF.replace("l=-", "p=0.")
_GLM = ";; rules\n* format = 'NIST1'\n[a] => [{a / b c}] / [ ] __ [ ]\nb => (d)\nc => / [ ] __\n"
_TREE = (
    "ContextDependency 2 1 ToPdf SE 1 [ 1 2 ] { TE -1 2 ( CE 2 CE 3 ) CE 4 } EndContextDependency"
)

PARSERS = {
    "arpa": [Target("lm.arpa", "text", Inputs.use_lm, Inputs.arpas)],
    "container": [
        Target("lm.lmbin", "container", Inputs.use_lm, Inputs.binaries),
        Target("factored", "container", Inputs.use_factored, stored("factored.v1")),
        Target("index", "container", Inputs.use_index, stored("index.v1")),
    ],
    "carpa": [Target("copy/G.carpa", "binary", Inputs.use_lm, Inputs.carpas)],
    "fst": [Target("copy/G.fst", "binary", Inputs.use_grammar)],
    "foreign-lm": [
        Target("sphinx.bin", "binary", Inputs.use_lm, Inputs.sphinx_lms),
        Target("kenlm.bin", "binary", Inputs.use_lm, Inputs.kenlm_tries),
        Target("copy/G.fst", "binary", Inputs.use_lm),
    ],
    "vosk": [
        Target("vosk/graph/HCLr.fst", "binary", Inputs.use_vosk, Inputs.look_ahead_graphs),
        Target("vosk/graph/Gr.fst", "binary", Inputs.use_vosk, Inputs.vosk_grammars),
        Target("vosk/am/final.mdl", "text", Inputs.use_vosk),
        Target("vosk/graph/phones.txt", "text", Inputs.use_vosk),
        Target("vosk/am/tree", "text", Inputs.use_tree, given(_TREE)),
        Target("model.zip", "binary", Inputs.use_zipped_model, Inputs.zipped_models),
        Target("kept/customization.json", "text", Inputs.use_record),
        Target("kept/general-sample.tsv.gz", "text", Inputs.use_record, given("-2.5\task it\n")),
    ],
    "graph": [
        Target("am/tree", "text", Inputs.use_for_graph),
        Target("am/final.mdl", "text", Inputs.use_for_graph),
        Target("whole/L_disambig.fst", "binary", Inputs.use_for_graph),
        Target("whole/G.fst", "binary", Inputs.use_for_graph),
        Target("whole/phones.txt", "text", Inputs.use_for_graph),
        Target("whole/phones/disambig.int", "text", Inputs.use_for_graph),
        Target("whole/L.fst", "binary", Inputs.use_for_longer_lexicon),
        Target("probs/lexiconp_silprob.txt", "text", Inputs.use_for_longer_lexicon),
        Target("probs/silprob.txt", "text", Inputs.use_for_longer_lexicon),
    ],
    "big-vosk": [
        Target(f"big/{name}", kind, Inputs.use_big_model, methodcaller("big_model", name))
        for name, kind in [
            ("graph/HCLG.fst", "binary"),
            ("rescore/G.fst", "binary"),
            ("am/tree", "text"),
            ("graph/words.txt", "text"),
            ("graph/phones.txt", "text"),
            ("graph/phones/word_boundary.int", "text"),
            ("graph/phones/align_lexicon.txt", "text"),
        ]
    ],
    "slf": [Target("u-0.slf", "text", Inputs.use_slf, given(_SLF, _SPHINX_SLF))],
    "scoring": [
        Target("query.ctm", "text", Inputs.use_hypotheses),
        Target("rules", "text", Inputs.use_rules, given(_GLM, "a b\nc\nd a a\n")),
    ],
    "kaldi-tables": [
        Target("copy/words.txt", "text", Inputs.use_lang),
        Target("copy/oov.int", "text", Inputs.use_lang),
        Target("jobs/num_jobs", "text", Inputs.use_jobs),
        Target("lattices.scp", "text", Inputs.use_script, Inputs.scripts),
        Target("data/segments", "text", Inputs.use_segments, given("u-0 r 0 1.5\nu-1 r 2 3\n")),
    ],
    "ctc-tokens": [
        Target("tokens", "text", use_ctc_tokens, given("<blk> 0\n  1\na 2\n", "<blk> 0\n▁a 1\n")),
        Target("vocab.json", "text", use_ctc_tokens, given('{"<pad>": 0, "|": 1, "A": 2}')),
    ],
    "text": [Target("input.txt", "text", Inputs.use_text, Inputs.texts)],
    "templates": [Target("templates", "text", use_templates, given(*NOTATIONS.values(), _LOOPS))],
    "transcripts": [
        Target("talk.txt", "text", use_prose, given(*dialogues.TRANSCRIPTS.values())),
        Target("talk.md", "text", use_prose, given(samples.TEXTS["notes.md"], "> - a\n>   - `b`")),
        Target("a.vcf", "text", lambda _, x: read_phrases(x), given(*samples.CONTACTS.values())),
    ],
    "documents": [
        Target("a.pdf", "text", use_prose, document("a.pdf")),
        Target("a.rtf", "text", use_prose, document("a.rtf")),
        Target("a.eml", "text", use_prose, document("a.eml", "a.mbox")),
        Target("a.zip", "binary", use_prose, document(*office_files.ARCHIVES)),
        part_of("a.docx", "word/document.xml"),
        part_of("a.pptx", "ppt/_rels/presentation.xml.rels"),
        part_of("german.xlsx", "xl/worksheets/sheet0.xml"),
    ],
    "lists": [
        Target("counts", "text", Inputs.use_counts, given(_COUNTS, _sheet("ngram,count", _COUNTS))),
        Target(
            "phrases",
            "text",
            Inputs.use_phrases,
            given(_PHRASES, _sheet("phrase,factor", _PHRASES)),
        ),
        Target(
            "lexicon",
            "text",
            Inputs.use_lexicon,
            given("ab A B\nab(2) A\nb B\n", "# c\nab;A B\nb;B\n"),
        ),
        Target("own", "text", Inputs.use_pronunciations, given("a A\nb B\nab A B\n", "b = a a\n")),
        Target("documents", "text", Inputs.use_documents, Inputs.documents),
    ],
    "nbest": [
        Target("lists.jsonl", "text", Inputs.use_jsonl, given(_JSONL, _JSON, _OTHER_JSONL)),
        Target("query.ctm", "text", Inputs.use_ctm),
        Target("tables/words", "text", Inputs.use_tables),
        Target("tables/lm_cost", "text", Inputs.use_tables),
        Target("tables/ali", "text", Inputs.use_tables),
    ],
    "text-lattice": [Target("lattices", "text", Inputs.use_lattices, Inputs.text_lattices)],
    "binary-lattice": [Target("lattices", "binary", Inputs.use_lattices, Inputs.binary_lattices)],
}
if find_spec("soundfile") and find_spec("soxr"):
    PARSERS["audio"] = [
        Target("sound.wav", "binary", recordings.use_sound, recordings.sounds),
        Target("wav.scp", "text", recordings.use, given("a a.wav\nb a.wav\n")),
        Target("cuts.jsonl", "text", recordings.use, given(*recordings.MANIFESTS)),
        Target("a.txt", "text", recordings.use_transcript, given(*recordings.TRANSCRIPTS)),
    ]
