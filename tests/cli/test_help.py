"""Every example in the help and in the manual runs."""

import re
import shlex
from pathlib import Path

import click
import pytest

from localgibbs.cli import group
from localgibbs.methods import METHODS

MANUAL = Path(__file__).parents[2] / "docs" / "cli.md"
NAMES = group.list_commands(click.Context(group))
# These start servers, and have tests of their own.
ONLY_PARSED = ("serve", "demo", "explore")


def command(name):
    return group.get_command(click.Context(group), name)


def run_examples(shell, text):
    examples = re.findall(r"^ *localgibbs (.*)$", text, re.MULTILINE)
    assert examples
    for example in examples:
        name, *words = shlex.split(example, comments=True)
        if name in ONLY_PARSED:
            command(name).make_context(name, words)
        else:
            shell.out(name, *words)


@pytest.mark.parametrize("name", ["", *NAMES])
def test_the_examples_in_the_help(shell, client, name):
    shell.out("create plane --lattice 2^32x2^32 -q 16 --seed 7")
    shell.out("export plane plane.lgx")
    run_examples(shell, shell.out(f"{name} --help"))


def test_the_examples_in_the_manual(shell, client):
    run_examples(shell, "".join(re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL)))


def test_every_flag_has_help_and_the_manual_names_no_other():
    options = [each for name in NAMES for each in command(name).params]
    options = [each for each in options if isinstance(each, click.Option)]
    assert [each.opts for each in options if not each.help] == []
    flags = {flag for each in options for flag in each.opts + each.secondary_opts}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", MANUAL.read_text())) <= flags | {"--help"}


def test_the_help_names_every_method(shell):
    assert set(METHODS) <= set(re.split(r"[,\s]+", shell.out("sample --help")))


def test_no_arguments_give_the_help_and_there_is_a_version(shell):
    assert all(f"\n  {name} " in shell.out("") for name in NAMES)
    assert shell.out("--version").startswith("localgibbs ")
