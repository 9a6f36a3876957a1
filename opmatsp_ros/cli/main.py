"""The frame around the verbs: it turns errors and warnings into single lines on standard error."""

import io
import logging
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

from opmatsp_ros import __version__
from opmatsp_ros.cli.output import printable
from opmatsp_ros.errors import InputError
from opmatsp_ros.libraries import explain

# Each verb's module in this package, and its click command there.
VERBS = {
    **{name: (name, name) for name in ("solve", "check", "generate", "simulate")},
    **{name: (name, name) for name in ("submit", "status", "cancel", "requeue")},
    "close": ("traffic", "close"),
    "open": ("traffic", "reopen"),
    **{name: ("traffic", name) for name in ("hold", "unhold", "remove")},
    "world": ("world", "world"),
}


class _Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(VERBS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module, command = VERBS.get(cmd_name, ("", ""))
        return getattr(import_module(f"{__package__}.{module}"), command) if module else None


@click.group(cls=_Verbs, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="opmatsp %(version)s")
def opmatsp() -> None:
    """Decide which warehouse robot carries which pod, and in what order."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit code: 2 for bad input or an unfit library, 130 for Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="opmatsp: %(message)s")
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        code, error = _run(arguments)
    notes = list(dict.fromkeys(str(warning.message) for warning in caught))
    # What was assumed often explains an error, so it joins the error's one line.
    if error:
        _say("error", error + "".join(f" (note: {note})" for note in notes))
    else:
        for note in notes:
            _say("warning", note)
    return code


def _run(arguments: list[str]) -> tuple[int, str]:
    try:
        code = opmatsp.main(arguments, "opmatsp", standalone_mode=False)
    except InputError as error:
        return 2, str(error)
    except click.UsageError as error:
        return (
            2,
            f"{error.format_message()} See '{error.ctx.command_path if error.ctx else 'opmatsp'} --help'.",
        )
    except click.ClickException as error:
        return error.exit_code, error.format_message()
    except click.Abort as abort:
        # click also takes any EOFError for a user who gave up at a prompt, and we have no prompts.
        if isinstance(abort.__context__, EOFError):
            return _blame_library(abort.__context__)
        return 130, ""
    except Exception as error:
        return _blame_library(error)
    return code if isinstance(code, int) else 0, ""


def _blame_library(error: Exception) -> tuple[int, str]:
    """Any other unexpected error is a fault of ours, and keeps its traceback."""
    if line := explain(error):
        return 2, line
    raise error from error.__cause__


def _say(level: str, message: str) -> None:
    click.echo(f"opmatsp: {level}: {printable(message)}", err=True)
