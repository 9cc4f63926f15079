"""Documents as texts: HTML, Markdown, PDF, office files and e-mail, a paragraph at a time.

Whatever only a document needs is imported when one is read, to keep it out of other runs.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from kaldi_lmadapt.base.files.characters import clean_words
from kaldi_lmadapt.base.files.reading import PathLike

from .dialogue import subtitles
from .source import Source, Utterance, source_of

_HTML_OPENING = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.{0,2000}?-->\s*)?"
    rb"<(!doctype\s+html|html|head|body|meta|div|article|section|table|ul|h[1-6]|p(?=.*</p>))[\s>]",
    re.IGNORECASE | re.DOTALL,
)
_OPENING_BYTES = 1 << 14
_SUBTITLE_SAMPLE = 30  # Paragraphs.


def is_html(source: Source) -> bool:
    named = source.name.endswith((".html", ".htm", ".xhtml")) and b"<" in source.head
    return named or _HTML_OPENING.match(source.head[:_OPENING_BYTES]) is not None


def is_markdown(source: Source) -> bool:
    return source.name.endswith((".md", ".markdown"))


def read_html(source: Source) -> Iterator[Utterance]:
    from kaldi_lmadapt.corpus.prose.markup import html_paragraphs

    paragraphs = html_paragraphs(b"".join(source.whole().blocks).decode(), source.path)
    return _numbered(said_in(_cleaned(paragraphs), source.path))


def read_markdown(source: Source) -> Iterator[Utterance]:
    from kaldi_lmadapt.corpus.prose.markup import markdown_paragraphs

    paragraphs = markdown_paragraphs(b"".join(source.whole().blocks).decode(), source.path)
    return _numbered(said_in(_cleaned(paragraphs), source.path))


def read_pdf(source: Source) -> Iterator[Utterance]:
    from kaldi_lmadapt.corpus.extract.pdf import pdf_pages
    from kaldi_lmadapt.corpus.extract.pdf_layout import pdf_paragraphs
    from kaldi_lmadapt.corpus.extract.worker import parse_within_limits

    pages = parse_within_limits(pdf_pages, source.path)
    return _prose(pdf_paragraphs(pages, str(source.path)), source.path)


def read_office(source: Source) -> Iterator[Utterance]:
    from kaldi_lmadapt.corpus.extract.office import office_paragraphs
    from kaldi_lmadapt.corpus.extract.worker import parse_within_limits

    return _prose(parse_within_limits(office_paragraphs, source.path), source.path)


def read_rtf(source: Source) -> Iterator[Utterance]:
    from kaldi_lmadapt.corpus.extract.rtf import rtf_paragraphs
    from kaldi_lmadapt.corpus.extract.worker import parse_within_limits

    return _prose(parse_within_limits(rtf_paragraphs, source.path), source.path)


def read_spreadsheet(source: Source) -> Iterator[Utterance]:
    from .records.sheets import utterances_in_sheets

    cells = list(utterances_in_sheets(source))
    if any(cell.origin for cell in cells):
        return iter(cells)
    return _numbered(said_in([cell.text for cell in cells], source.path))


def read_mail(source: Source) -> Iterator[Utterance]:
    """Each message counts as a recording."""
    from kaldi_lmadapt.corpus.extract.mail import messages_of
    from kaldi_lmadapt.corpus.prose.plain_text import spoken_lines

    for message, paragraphs in enumerate(messages_of(str(source.path)), 1):
        for number, text in enumerate(spoken_lines(_cleaned(paragraphs)), 1):
            yield Utterance(f"{message}-{number}", f"message {message}", text)


def said_in(paragraphs: list[str], path: PathLike) -> Iterator[str]:
    """The paragraphs; or only what is said, if they are a transcript or subtitles."""
    from .dialogue.transcripts import speech_in

    if subtitles.is_subtitle_file(source_of(paragraphs[:_SUBTITLE_SAMPLE], path)):
        return (each.text for each in subtitles.read_subtitles(source_of(paragraphs, path)))
    return speech_in(paragraphs, path)


def _cleaned(paragraphs: Iterable[str]) -> list[str]:
    """Two spaces may be all that sets a speaker's name off from a time, so a gap stays one."""
    parts = ((" ".join(clean_words(x)) for x in re.split(r"\t|  ", each)) for each in paragraphs)
    return [text for each in parts if (text := "  ".join(filter(None, each)))]


def _prose(paragraphs: list[str], path: PathLike) -> Iterator[Utterance]:
    from kaldi_lmadapt.corpus.prose.plain_text import spoken_lines

    return _numbered(spoken_lines(said_in(_cleaned(paragraphs), path)))


def _numbered(texts: Iterable[str]) -> Iterator[Utterance]:
    for number, text in enumerate(filter(None, texts), 1):
        yield Utterance(str(number), "", text.replace("  ", " "))
