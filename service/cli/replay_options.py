"""The flags of `backtest`, `compare`, `size` and `invest`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from adapters.errors import InputError
from service.cli.options import AsJson, Config, Sets, day_from, settings_from

if TYPE_CHECKING:
    from service.replay.history import History
    from service.settings.model import Settings

Files = list[Path] | None
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, metavar="N", help="Worker processes. By default one for each core.")
]
Dask = Annotated[str | None, typer.Option("--dask", metavar="ADDRESS", help="Run on this Dask scheduler instead.")]


@dataclass(frozen=True, kw_only=True)
class Replay:
    """The flags that every command on the past takes."""

    config: Config = None
    sets: Sets = None
    prices: Annotated[
        Files, typer.Option(metavar="FILE", help="Day-ahead prices. Each of these flags takes one or more files.")
    ] = None
    imbalance: Annotated[
        Files, typer.Option(metavar="FILE", help="Imbalance prices: a short and a long price, or one for both.")
    ] = None
    fcr_prices: Annotated[Files, typer.Option(metavar="FILE", help="FCR prices, for a site with an [fcr] table.")] = (
        None
    )
    frequency: Annotated[Files, typer.Option(metavar="FILE", help="The grid's frequency, which FCR answers.")] = None
    weather: Annotated[Files, typer.Option(metavar="FILE", help="Measured wind and irradiance.")] = None
    wind_forecast: Annotated[Files, typer.Option(metavar="FILE", help="Day-ahead forecasts of the weather.")] = None
    demand: Annotated[Files, typer.Option(metavar="FILE", help="The community's demand.")] = None
    generation: Annotated[
        Files, typer.Option(metavar="FILE", help="Its measured generation, in place of --weather.")
    ] = None
    homes: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="With no demand file: a standard profile for N homes.")
    ] = None
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first local day.")] = None
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last local day, included.")] = None
    foresight: Annotated[
        Literal["perfect", "forecast"],
        typer.Option(case_sensitive=False, help="What plans know: everything, or what was known then."),
    ] = "forecast"
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write CSV tables and report.html here.")] = None
    as_json: AsJson = False

    def load(self, needs_community: bool = False) -> tuple["Settings", "History"]:
        """Read the settings and the files, and make the folder for --out before any long work."""
        from service.replay.loading.assembly import load_history

        first, last = day_from("--from", self.first), day_from("--to", self.last)
        settings = self._with_files(settings_from(self.config, self.sets))
        if needs_community and not settings.communities:
            raise InputError("the settings have no [communities.NAME] table, and this command is about communities")
        history = load_history(settings, first, last)
        with self.writing():
            if self.out:
                self.out.mkdir(parents=True, exist_ok=True)
        return settings, history

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write under --out into a plain error."""
        try:
            yield
        except OSError as error:
            raise InputError(f"--out {error.filename or self.out}: {error.strerror}") from None

    def _with_files(self, settings: "Settings") -> "Settings":
        """Put the files from the flags in the settings, which keep their options. Weather serves all who name none."""
        if len(settings.communities) > 1 and (self.demand or self.generation or self.homes):
            raise InputError(
                "with several communities, each names its own demand and generation under [communities.NAME.history]"
            )
        communities = {}
        for name, community in settings.communities.items():
            flags = {key: getattr(self, key) for key in ("demand", "generation", "weather", "wind_forecast")}
            if len(settings.communities) > 1:
                flags = {key: paths for key, paths in flags.items() if not getattr(community.history, key).path}
            history = _with_paths(community.history, flags)
            if self.homes:
                history = history.model_copy(update={"homes": self.homes, "yearly_demand_kwh": None})
            communities[name] = community.model_copy(update={"history": history})
        flags = {key: getattr(self, key) for key in ("prices", "imbalance", "fcr_prices", "frequency")}
        if not any(each.wind or each.solar for each in settings.communities.values()):
            flags["wind_forecast"] = self.wind_forecast  # for bids alone
        history = _with_paths(settings.history, flags)
        return settings.model_copy(update={"history": history, "communities": communities})


def _with_paths(section: Any, paths: dict[str, Files]) -> Any:
    changed = {
        key: getattr(section, key).model_copy(update={"path": tuple(each)}) for key, each in paths.items() if each
    }
    return section.model_copy(update=changed)


class ReplayCommand(TyperCommand):
    """A command whose file flags take several files, as in `--prices a.csv b.csv` or `--prices prices_*.csv`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        file_flags = [each.opts[0] for each in self.params if each.multiple and each.metavar == "FILE"]
        repeated: list[str] = []
        flag = ""
        for word in args:
            if word.startswith("-"):
                flag = word.partition("=")[0]
            elif flag in file_flags and repeated[-1] != flag:
                repeated.append(flag)
            repeated.append(word)
        return super().parse_args(ctx, repeated)


def takes_replay_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of `Replay` as flags, and pass them as the command's first argument."""
    shared = signature(Replay).parameters
    own = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in signature(command).parameters.values()][1:]

    @wraps(command)
    def with_flags(**flags: Any) -> None:
        command(Replay(**{name: flags.pop(name) for name in shared}), **flags)

    parameters = [*shared.values(), *own]
    with_flags.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
