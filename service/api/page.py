"""The operator's page and a community's, and the documents that they draw themselves from, which are not public."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.responses import FileResponse

from adapters.store.reader import StoreReader
from schedules.books.money import COMMUNITY_LINES, SUMMARY_LINES, Line, signed_eur, way_to_net
from schedules.site.battery import MARKET
from schedules.site.site import Site
from schedules.time.auction import CLOSING_MINUTE, auction_day_at, fcr_blocks, next_auction_day, time_before
from schedules.time.series import DAY_S, Instant, iso_utc
from service.api.access import OPERATOR
from service.api.guards import Live, Reader, operator_reads
from service.api.headline import headline
from service.api.status import status_for
from service.billing.accounts import accounts_of
from service.billing.figures import booked_until, figures_between, figures_of, own_sums
from service.billing.tenancies import delivered
from service.json_values import Json, cents, numbers
from service.live.bids import stored_bid
from service.live.fcr import stored_fcr
from service.live.plans import day_plan
from service.live.positions import NoPositionError
from service.live.snapshot import Snapshot
from service.settings.model import Settings

STATIC_DIR = Path(__file__).parent / "static"
_PAST_DAYS = 2
_EVENTS_SHOWN = 30

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page(reader: Reader) -> FileResponse:
    return FileResponse(STATIC_DIR / ("index.html" if reader == OPERATOR else "community.html"))


@router.get("/page/community")
def community_overview(runtime: Live, reader: Reader) -> Json:
    """All that a community's page shows, which is nothing of anyone else."""
    if reader == OPERATOR:
        raise HTTPException(403, "this needs a community's token")
    snapshot = runtime.snapshot()
    calendar, now = snapshot.site.calendar, snapshot.time
    today = calendar.day_at(now)
    with runtime.read_store() as store:
        accounts = accounts_of(store, snapshot.settings, now)
        periods = [
            figures_of(reader, own_sums(store, calendar, reader, start, today.end, accounts.booked_until))
            for start in (today.start, calendar.month_at(now)[0])
        ]
        months = [
            {"month": each.name, "is_final": bool(accounts.final(reader, each.name))}
            for each in accounts.months(reader)
        ]
    rows = [{"label": "Net saving", "eur": [each["net_saving_eur"] for each in periods], "kind": "net"}]
    return status_for(snapshot, reader) | {
        "name": reader,
        "timezone": calendar.zone.key,
        "rows": rows + _line_rows(COMMUNITY_LINES, periods),
        "months": months[::-1],
    }


@router.get("/page/overview", dependencies=[Depends(operator_reads)])
def overview(request: Request, runtime: Live) -> Json:
    """All that the page shows."""
    snapshot = runtime.snapshot()
    site, now = snapshot.site, snapshot.time
    today = site.calendar.day_at(now)
    with runtime.read_store() as store:
        return status_for(snapshot, OPERATOR) | {
            "sentence": headline(snapshot, store.prices(today.start, today.end + DAY_S)),
            "timezone": site.calendar.zone.key,
            "month": f"{today.date:%Y-%m}",
            "power_range_kw": [-site.battery.power_kw, site.battery.max_charge_kw],
            "chart": _chart(site, store, now),
            "money": _money(snapshot, store),
            "peak": _peak(snapshot),
            "bid": _days(snapshot, store, stored_bid) if site.operator.bids else None,
            "fcr": _days(snapshot, store, stored_fcr) if site.operator.fcr else None,
            "windows": snapshot.windows,
            "events": [event._asdict() for event in store.events(_EVENTS_SHOWN)],
            "demo_token": request.app.state.access.demo_token,
        }


def _chart(site: Site, store: StoreReader, now: Instant) -> Json:
    today = site.calendar.day_at(now)
    days = site.calendar.days(today.start - (_PAST_DAYS - 0.5) * DAY_S, today.end + 1)
    start, end = days[0].start, days[-1].end
    prices, steps = store.prices(start, end), store.plan_steps(start, end)
    plans = [day_plan(site, day, prices, steps, is_synthetic=False)["partitions"] for day in days]
    count = (end - start) // site.calendar.step_s
    running, booked_s = divmod(max(booked_until(store, now) - start, 0), site.calendar.step_s)
    partitions = {}
    for name in (MARKET, *site.partitions):
        power_kw, soc_kwh = delivered(store, site.calendar, name, start, end)
        if name == MARKET:  # its plans are for all that it trades with
            soc_kwh += sum(delivered(store, site.calendar, pooled, start, end)[1] for pooled in site.pooled)
        power_kw[int(running)] *= site.calendar.step_s / (booked_s or 1)  # only a part is booked yet
        partitions[name] = {
            "power_kw": numbers(power_kw),
            "soc_kwh": numbers(soc_kwh),
            **{
                f"planned_{key}": [value for plan in plans for value in plan[name][key]]
                for key in ("power_kw", "soc_kwh")
            },
        }
    return {
        "start": start,
        "step_s": site.calendar.step_s,
        "midnights": [*(day.start for day in days), end],
        "price_eur_per_mwh": numbers(prices.resampled(start, site.calendar.step_s, count)),
        "partitions": partitions,
    }


def _money(snapshot: Snapshot, store: StoreReader) -> Json:
    """Today's and this month's figures, as rows with one sum for each."""
    site, now = snapshot.site, snapshot.time
    today, until = site.calendar.day_at(now), booked_until(store, now)
    starts = (today.start, site.calendar.month_at(now)[0])
    periods = [figures_between(store, site.calendar, start, today.end, until) for start in starts]
    operator = [each[MARKET] for each in periods]
    rows = [
        {"label": "Operator's net", "eur": [each["net_eur"] for each in operator], "kind": "net", "statement": MARKET}
    ]
    rows += _line_rows(SUMMARY_LINES, operator)
    if (worth_eur := _stored_worth_eur(snapshot, store)) is not None:
        rows.append({"label": "Energy in store, not in the net", "eur": [worth_eur, None], "kind": "aside"})
    rows += [
        {
            "label": f"{shown} saved, after rent",
            "eur": [each[name]["net_saving_eur"] for each in periods],
            "statement": name,
        }
        for name, shown in snapshot.settings.display_names.items()
        if name in periods[0]
    ]
    return {"rows": rows, "note": " ".join(_money_notes(snapshot, periods[-1]))}


def _line_rows(lines: Sequence[Line], periods: Sequence[Json]) -> list[Json]:
    return [
        {"label": line.label, "eur": [signed_eur(line, each) for each in periods], "kind": "part"}
        for line in way_to_net(lines, *periods)
    ]


def _stored_worth_eur(snapshot: Snapshot, store: StoreReader) -> float | None:
    """What the market's stored energy would sell for at today's mean price."""
    site, tick, today = snapshot.site, snapshot.tick, snapshot.site.calendar.day_at(snapshot.time)
    price_eur_per_mwh = store.prices(today.start, today.end).resampled(today.start, today.end - today.start, 1).item()
    if tick is None or tick.status is None or np.isnan(price_eur_per_mwh):
        return None
    return cents(tick.balances.soc_kwh(MARKET) * site.battery.discharge_efficiency * price_eur_per_mwh / 1000)


def _money_notes(snapshot: Snapshot, month: Mapping[str, Json]) -> Iterator[str]:
    terms = snapshot.site.operator
    data, trading = "synthetic" if snapshot.is_synthetic else "measured", "bids" if terms.bids else "published prices"
    yield f"From {data} data, on {trading}, {'after' if terms.grid_tariff else 'before'} grid fees."
    yield "Energy in store is valued at today's mean price, and counts once it is sold."
    if any(each["unpriced_hours"] or each.get("fcr_unpriced_hours") for each in month.values()):
        yield "Some hours wait for their prices."
    if month[MARKET]["no_imbalance_price_hours"]:
        yield "Until imbalance prices come, departures from the bid count at the day-ahead price."


def _peak(snapshot: Snapshot) -> Json | None:
    """The month's peak with its cap and rate, or None where the peak costs nothing."""
    tariff = snapshot.site.operator.grid_tariff
    if tariff is None or not tariff.peak_eur_per_kw_month:
        return None
    return {
        "peak_kw": snapshot.peak_kw,
        "cap_kw": snapshot.peak_cap_kw,
        "eur_per_kw_month": tariff.peak_eur_per_kw_month,
    }


def _days(
    snapshot: Snapshot, store: StoreReader, read: Callable[[StoreReader, Settings, date, Instant], Json]
) -> list[Json]:
    """Today's and tomorrow's bid or FCR, each with why it is missing if it is."""
    now, days = snapshot.time, []
    for day in (auction_day_at(now), next_auction_day(now)):
        known = {
            "date": day.date.isoformat(),
            "is_open": now < time_before(day, CLOSING_MINUTE),
            "block_starts": [iso_utc(start) for start, _ in fcr_blocks(day)],
        }
        try:
            days.append(read(store, snapshot.settings, day.date, now) | known | {"quarters": None})
        except NoPositionError as error:
            days.append(known | {"missing": f"{str(error)[0].upper()}{str(error)[1:]}."})
    return days
