"""Telling files of templates from text, which has brackets too."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

HOME_ASSISTANT = "Home Assistant's sentences"
JSGF = "a JSGF grammar"
RHASSPY = "Rhasspy's sentences"
PLAIN_LINES = "templates"

SECTION = re.compile(r"\[([^\[\]|(){}<>]+)\]\s*([#;].*)?")  # A heading in Rhasspy's file.
_JSGF_START = re.compile(r"#JSGF|grammar\s+[\w.-]+\s*;|(public\s+)?<[^<>\s]+>\s*=")
_YAML_START = re.compile(r"""---|%YAML|["']?[a-z_]+["']?:(\s|$)""")
_YAML_KEY = re.compile(
    r"""(?m)^["']?(intents|sentences|lists|expansion_rules|data)["']?:"""
    r"[ \t]*([\[{&]|(#.*)?\n([ \t]*(#.*)?\n)*([ \t]+[^\s#]|-))"
)
_JSON_KEY = re.compile(r'"intents"\s*:\s*\{\s*"[^"]*"\s*:\s*\{\s*"data"')
_JSON_START = re.compile(r'\{\s*"(language|intents|lists|expansion_rules)"')
_INTENT_NAME = re.compile(r"\[([\w.]+:)?([A-Z][a-z]+){2,}\]")
_RHASSPY_MARK = re.compile(r"\|.*[)\]]|\$[a-zA-Z]|<[\w.]+>.*\{|\)\s*\{\w|\d\.\.\d|^\w+\s*=.*\|")

_ALTERNATIVES = re.compile(r"(?<![A-Z])[(\[][^()\[\]|]*(?<!\|)\|(?!\|)|[)\]]\s*\|[^|]*[)\]]")
_RANGE = re.compile(r"\{-?\d+\.\.-?\d+[^{}]*\}")
_SLOT = re.compile(r"(?<![$\\{])\{@?([^\W\d][\w.-]*)(?::@?\w+)?\}")
_OPTIONAL = re.compile(r"\[ ?([^\W\d_]+(?:[ '][^\W\d_]+){0,3}) ?\](?![(:])")
# What transcribers put in brackets.
_NOISE = re.compile(
    r"(?i).*(nois|laugh|breath|cough|smack|sigh|sil|unk|oov|music|applau|inaudib|unintell|cross"
    r"|sic\b|pause|vocal|click|throat|sneez|lip|foreign|speech|hesit|garbage|cheer|spn).*|u[hm]"
)
_NOISE_IN_BRACES = re.compile(
    r"[A-Z]{1,2}|(?i:(\w*[_-]?noise|breath|laugh|cough|(lip)?smack|sigh|sneeze|unk)\w*|sil|u[hm])"
)
_LEAST_MARKED = 0.25  # Of the lines. Prose about patterns or probabilities has fewer.
_LEAST_WITH_SLOTS = 0.5
_PROSE = re.compile(r"[^\W\d]{2}[.!?] +[A-Z]|[=\\`]")


def structured_notation(head: str, lines: Sequence[str], name: str) -> str | None:
    """The notation that a file's start shows beyond doubt. `lines` are those that are not blank."""
    if head.lstrip().startswith("#JSGF"):
        return JSGF
    if _JSON_START.match(head.lstrip()) and _JSON_KEY.search(head):
        return HOME_ASSISTANT
    if head.lstrip().startswith("/*"):
        lines = [x.strip() for x in head.partition("*/")[2].split("\n", len(lines)) if x.strip()]
    lines = [line for line in lines if not line.startswith(("#", ";", "//"))]
    if not lines:
        return None
    if _JSGF_START.match(lines[0]):
        return JSGF
    if _YAML_START.match(lines[0]) and _YAML_KEY.search(head):
        return HOME_ASSISTANT
    return RHASSPY if _is_rhasspy(lines, name) else None


def _is_rhasspy(lines: Sequence[str], name: str) -> bool:
    """Lyrics and transcripts have headings in brackets too, such as [Chorus]."""
    if not SECTION.fullmatch(lines[0]):
        return False
    body = [line for line in lines if not SECTION.fullmatch(line)]
    if name.endswith(".ini") or any(map(_RHASSPY_MARK.search, body)):
        return True
    headings = [line for line in lines if SECTION.fullmatch(line)]
    is_distinct = len(set(headings)) == len(headings)
    is_bare = not any(line[-1] in ".?!," for line in body)
    return is_distinct and is_bare and all(map(_INTENT_NAME.fullmatch, headings))


def are_templates(lines: Sequence[str], slots: Collection[str] = ()) -> bool:
    """Whether plain lines are templates. Square brackets alone never show that."""
    if any(name in slots for line in lines for name in _SLOT.findall(line)):
        return True
    clean = [line for line in lines if not _PROSE.search(line)]
    if any(map(_has_choice, clean)):
        marked = sum(_has_choice(x) or _has_slot(x) or _has_optional(x) for x in clean)
        return marked >= _LEAST_MARKED * len(lines)
    with_slots = sum(map(_has_slot, clean))
    marked = sum(_has_slot(line) or _has_optional(line) for line in clean)
    return with_slots > 0 and marked >= _LEAST_WITH_SLOTS * len(lines)


def template_like_line(lines: Sequence[str]) -> str | None:
    """A line that may be a template, in a file that is about to be read as text."""
    clean = [line for line in lines if re.search(r"[(\[{]", line) and not _PROSE.search(line)]
    if likely := [line for line in clean if _has_choice(line) or _has_slot(line)]:
        return likely[0]
    possible = [line for line in clean if _has_optional(line)]
    return possible[0] if possible and len(possible) >= _LEAST_MARKED * len(lines) else None


def _has_choice(line: str) -> bool:
    return bool(_ALTERNATIVES.search(line) or _RANGE.search(line))


def _has_slot(line: str) -> bool:
    return any(not _NOISE_IN_BRACES.fullmatch(name) for name in _SLOT.findall(line))


def _has_optional(line: str) -> bool:
    """A line that is all in brackets, or a capital there, is a transcriber's note or a speaker."""
    inside = (x for x in _OPTIONAL.findall(line) if x.islower() and f"[{x}]" != line)
    return any(not _NOISE.fullmatch(words) for words in inside)
