"""The command line. Commands import what they need when they run, so that --help imports no solver."""

import atexit
import gc
import os
import signal
import sys

import typer

from gridfront.cli import benchmark, catalogue, evaluate, exact, export, init, report, solve, study, validate
from gridfront.cli.terminal import printable
from gridfront.models.data.errors import InputError
from gridfront.verbs.interrupts import plain_interrupts

BAD_INPUT, INTERRUPTED = 2, 130
YOUNG_OBJECTS = 50_000  # between collections of garbage; the default makes many during the imports

app = typer.Typer(
    help="Certified Pareto fronts for planning radial distribution networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    catalogue.cases,
    init.init,
    evaluate.evaluate,
    solve.solve,
    exact.exact,
    validate.validate,
    benchmark.benchmark,
    study.study,
    export.export,
    catalogue.suite,
    report.report,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from gridfront import __version__

        print(f"gridfront {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", help="Print the version.", callback=_print_version, is_eager=True),
) -> None:
    pass


def main() -> None:
    # Work is spread over processes, and a BLAS that starts a thread for each core only slows them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # or Python searches every library for garbage as it exits
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's stop keeps the run as Ctrl-C does
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with plain_interrupts():
            app(prog_name="gridfront")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
