"""What a program can rely on: commands, flags, Python calls, and the options of the scripts.

    python -m tests.release_surface > tests/data/surface.COMMIT.json

records it for a release. Such a file is never written again.
"""

import inspect
import json
import re
from pathlib import Path

import click

import kaldi_lmadapt
from kaldi_lmadapt.cli.main import lmadapt


def _commands(command, name):
    context, options, arguments = click.Context(command), {}, []
    for param in command.get_params(context):
        if isinstance(param, click.Argument):
            arguments.append([param.nargs, param.required])
            continue
        for flag in [*param.opts, *param.secondary_opts]:
            values = 0 if param.is_flag else param.nargs
            choices = list(getattr(param.type, "choices", ()))
            options[flag] = {"values": values, "required": param.required, "choices": choices}
    yield name, {"arguments": arguments, "options": options}
    for inner in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from _commands(command.get_command(context, inner), f"{name} {inner}")


def _parameters(thing):
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {}
    return {
        name: {
            "positional": each.kind is not each.KEYWORD_ONLY,
            "required": each.default is each.empty,
        }
        for name, each in inspect.signature(thing).parameters.items()
        if each.kind is not each.VAR_KEYWORD
    }


def _script_options(path):
    section = re.search(r"Begin configuration(.*?)End configuration", path.read_text(), re.DOTALL)
    return re.findall(r"^(\w+)=", section[1], re.MULTILINE) if section else []


def surface():
    root = Path(kaldi_lmadapt.__file__).parent.parent
    scripts = sorted([*root.glob("local/*.sh"), *root.glob("recipes/*/*.sh")])
    names = [name for name in kaldi_lmadapt.__all__ if name[0] != "_"]
    return {
        "commands": dict(_commands(lmadapt, "lmadapt")),
        "python": {name: _parameters(getattr(kaldi_lmadapt, name)) for name in names},
        "scripts": {path.relative_to(root).as_posix(): _script_options(path) for path in scripts},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":")))
