"""The commands that show and change what is sold in the auctions: bid and fcr."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from adapters.errors import InputError
from service.cli.options import AsJson, Config, Sets, day_from, settings_from

if TYPE_CHECKING:
    from service.json_values import Json
    from service.reports.report import Table

DeliveryDay = Annotated[
    str | None, typer.Option("--date", metavar="DATE", help="The day of delivery. By default tomorrow.")
]
Form = Annotated[Literal["table", "json", "csv"], typer.Option("--format", case_sensitive=False, help="What to print.")]


def bid(
    config: Config = None,
    sets: Sets = None,
    day: DeliveryDay = None,
    form: Form = "table",
    as_json: AsJson = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Withdraw it, until the auction closes.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Have the service make it again, until then too.")] = False,
    accepted: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Enter what was really accepted, as JSON or CSV.")
    ] = None,
    version: Annotated[int | None, typer.Option(min=1, metavar="N", help="Show an earlier version.")] = None,
) -> None:
    """The bid that the service has made and stored, for your balancing party."""
    from adapters.store.reader import read_store
    from schedules.time.auction import next_auction_day
    from service.live import bids
    from service.reports.positions import bid_answer, bid_table

    settings, now = settings_from(config, sets, example_will_do=False), time.time()
    day_asked = day_from("--date", day) or next_auction_day(now).date
    if withdraw + again + bool(accepted) > 1:
        raise InputError("give only one of --withdraw, --again and --accepted")
    if withdraw:
        bids.withdraw_bid(settings, day_asked, now)
    elif again:
        bids.ask_to_bid_again(settings, day_asked, now)
        asked = "The running service makes the bid again within seconds. Until then the last one stands."
        _show({"asked": asked}, "json") if as_json or form == "json" else print(asked)
        return
    elif accepted:
        _enter(accepted, lambda content: bids.enter_accepted(settings, day_asked, content, now))
    with read_store(settings.service.state_dir, settings.gateway.dry_run) as store:
        result = bids.stored_bid(store, settings, day_asked, now, version)
    _show(result, "json" if as_json else form, bid_answer(result), bid_table(result))


def fcr(
    config: Config = None,
    sets: Sets = None,
    day: DeliveryDay = None,
    form: Form = "table",
    as_json: AsJson = False,
    award: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Enter what was really awarded, as JSON or CSV.")
    ] = None,
    block: Annotated[
        int | None, typer.Option(min=1, max=6, metavar="N", help="Or enter it for this one block.")
    ] = None,
    power_kw: Annotated[float | None, typer.Option(metavar="KW", help="That block's power.")] = None,
    price_eur_per_mw: Annotated[float | None, typer.Option(metavar="EUR", help="That block's price.")] = None,
) -> None:
    """The FCR offer that the service has made and stored, for your BSP."""
    import json

    from adapters.store.reader import read_store
    from schedules.time.auction import next_auction_day
    from service.live.fcr import enter_award, stored_fcr
    from service.reports.positions import fcr_answer, fcr_table

    settings, now = settings_from(config, sets, example_will_do=False), time.time()
    day_asked = day_from("--date", day) or next_auction_day(now).date
    if (block is None) != (power_kw is None and price_eur_per_mw is None) or (block and award):
        raise InputError("give --award FILE, or --block N with --power-kw, --price-eur-per-mw or both")
    if block:
        row = {"block": block, "power_kw": power_kw, "price_eur_per_mw": price_eur_per_mw}
        enter_award(settings, day_asked, json.dumps([row]).encode(), now)
    elif award:
        _enter(award, lambda content: enter_award(settings, day_asked, content, now))
    with read_store(settings.service.state_dir, settings.gateway.dry_run) as store:
        result = stored_fcr(store, settings, day_asked, now)
    _show(result, "json" if as_json else form, fcr_answer(result), fcr_table(result))


def _enter(path: Path, enter: Callable[[bytes], None]) -> None:
    try:
        enter(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _show(result: "Json", form: str, answer: str = "", *tables: "Table") -> None:
    from service.cli.terminal import print_json, print_tables
    from service.reports.positions import position_csv

    if form == "json":
        print_json(result)
    elif form == "csv":
        print(position_csv(result), end="")
    else:
        print(answer, *(f"Warning: {text}" for text in result["warnings"]), sep="\n")
        print_tables(tables)


COMMANDS = (bid, fcr)
