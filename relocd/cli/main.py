"""The entry point. Commands import their heavy parts when they run, so that start-up is quick."""

import importlib
import importlib.metadata
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from relocd.cli import commands
from relocd.errors import RelocdError


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"relocd {importlib.metadata.version('relocd')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Relocates ambulances as calls come in. Start with `relocd demo`."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # The arrays are small and the work is spread over processes: BLAS threads only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name in another script must not end a command whose terminal cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="relocd")
    except RelocdError as error:
        for line in str(error).splitlines():
            print(f"relocd: {line}", file=sys.stderr)
        sys.exit(2)
