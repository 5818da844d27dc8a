"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

import gc
import os
import sys

import typer

from adapters.errors import DeviceError, FeedError, InputError, StoreError
from service import __version__
from service.cli.commands import books, data, devices, live, positions, studies
from service.cli.replay_options import ReplayCommand

__all__ = ["main"]

_PLAIN = {"no_args_is_help": True, "add_completion": False, "rich_markup_mode": None, "pretty_exceptions_enable": False}
app = typer.Typer(**_PLAIN)  # type: ignore[arg-type]
data_app = typer.Typer(help="Look into files, and download real years.", **_PLAIN)  # type: ignore[arg-type]

for command in (*live.COMMANDS, *positions.COMMANDS, *devices.COMMANDS, *books.COMMANDS):
    app.command()(command)
for study_command in studies.COMMANDS:
    app.command(cls=ReplayCommand)(study_command)
for data_command in data.COMMANDS:
    data_app.command()(data_command)
app.add_typer(data_app, name="data")
correct_app = typer.Typer(help="Put the books right: amend a meter's readings, or credit or charge a sum.", **_PLAIN)  # type: ignore[arg-type]
for correct_command in books.CORRECT_COMMANDS:
    correct_app.command()(correct_command)
app.add_typer(correct_app, name="correct")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"stackwatt {__version__}")
        raise typer.Exit


@app.callback()
def _stackwatt(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Run and backtest a grid battery that stacks day-ahead trading, FCR and rentals to energy communities."""


def main() -> None:
    """Exits 2 for bad input, and 1 where something outside fails."""
    # The matrices here are tiny: threads only cost time, and take cores from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A replay makes millions of short-lived objects and hardly any cycles, so looking for those often is a waste.
    gc.set_threshold(50_000)
    try:
        app()
    except (InputError, StoreError, FeedError, DeviceError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | StoreError) else 1)
    except MemoryError:
        advice = "Take a shorter period with --from and --to, a longer site.step_minutes, or fewer --jobs"
        print(f"Error: there is not enough memory. {advice}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares the interpreter a last search of all that is about to go anyway
