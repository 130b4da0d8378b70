"""A click command whose flags come in sections, and whose arguments may be negative numbers."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import click
from click.core import ParameterSource

Options: TypeAlias = Mapping[str, Any]
"""The parsed flags and arguments of one command, by name."""

_FLAG = re.compile(r"-[^0-9.]")


class _Option(click.Option):
    section = "Options"
    late_help: Callable[[], str] | None = None
    """Makes a help text that needs slow imports, only when it is shown."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        self.help = self.late_help() if self.late_help else self.help
        return super().get_help_record(ctx)


class Section:
    """Flags that stand together in the help. As a decorator it adds them to a command."""

    def __init__(self, title: str, *options: _Option) -> None:
        self.options = options
        for each in options:
            each.section = title

    def __call__(self, function: Any) -> Any:
        function.__dict__.setdefault("__click_params__", []).extend(reversed(self.options))
        return function

    def given(self) -> list[str]:
        """The flags of this section that are on the current command line."""
        context = click.get_current_context()
        return [
            each.opts[-1]
            for each in self.options
            if context.get_parameter_source(each.name or "") is ParameterSource.COMMANDLINE
        ]

    def refuse(self, reason: str) -> None:
        """A flag that would be ignored is a mistake. `reason` follows its name."""
        for flag in self.given():
            raise click.UsageError(f"{flag} {reason}.")


def option(*names: str, late_help: Callable[[], str] | None = None, **settings: Any) -> _Option:
    made = _Option(names, **settings)
    made.late_help = late_help
    return made


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Move the arguments behind "--", where click does not take -3,5 for a flag."""
        with_value = {
            name
            for each in self.get_params(ctx)
            if isinstance(each, click.Option) and not each.is_flag
            for name in each.opts
        }
        flags: list[str] = []
        arguments: list[str] = []
        words = iter(args)
        for word in words:
            if word == "--":
                arguments += words
            elif not _FLAG.match(word):
                arguments.append(word)
            elif word not in with_value:
                flags.append(word)
            elif (value := next(words, None)) is not None:
                flags += [word, value]
            else:
                raise click.UsageError(f"{word} needs a value.", ctx)
        return super().parse_args(ctx, [*flags, "--", *arguments])

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for each in self.get_params(ctx):
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx)):
                sections.setdefault(getattr(each, "section", "Help"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=28)
