"""Help and docstrings teach, and errors use the caller's terms."""

import inspect
import re
import shlex

import click
import pytest

import kaldi_lmadapt as api
from kaldi_lmadapt.cli.main import COMMANDS, lmadapt

FUNCTIONS = [name for name in api.__all__ if name.islower()]


def parsed(words):
    """Parse a command line without running it."""
    command = lmadapt
    while isinstance(command, click.Group):
        command = command.get_command(click.Context(command), words.pop(0))
    return command.make_context("lmadapt", words)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_every_argument_and_ends_with_examples_that_parse(name):
    command = lmadapt.get_command(click.Context(lmadapt), name)
    for param in command.get_params(click.Context(command)):
        if isinstance(param, click.Argument):
            assert param.name.upper() in command.help, param.name
        else:
            assert param.help or param.hidden, param.name
    examples = re.findall(r"^  lmadapt (.*)", command.epilog.replace("\\\n", ""), re.MULTILINE)
    assert examples and all(parsed(shlex.split(each)) for each in examples)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_parameter_and_an_example(name):
    function = getattr(api, name)
    listed = re.findall(r"^[\w*, ]+(?= :|$)", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", " ".join(listed)))
    assert ">>> " in function.__doc__


@pytest.mark.parametrize(
    ("options", "line", "in_python", "in_the_shell"),
    [
        ({"max_ngrams": 2}, "--max-ngrams 2", "Raise max_ngrams", "Raise --max-ngrams"),
        ({"method": "smap"}, "--method smap", 'method="smap" needs', "--method smap needs"),
        (
            {"steps": 0, "method": "topic"},
            "--steps 0 --method topic",
            "^steps must",
            "--steps must",
        ),
    ],
)
def test_an_error_names_what_the_caller_wrote(cli, toy, options, line, in_python, in_the_shell):
    with pytest.raises(api.LmAdaptError, match=in_python):
        api.adapt_lm(toy.lm, toy.text, **options)
    done = cli("adapt", toy.lm, toy.text, "-o", toy.folder / "out", *line.split(), fails=True)
    assert in_the_shell in done.stderr


def test_an_option_for_text_is_named_as_such(toy):
    with pytest.raises(api.LmAdaptError, match=re.escape("TextOptions(normalize=True)")):
        api.perplexity(toy.lm, api.text_of(["A B C"]))
