"""The operator's page, and the one document that it draws itself from. That document is not part of the public API."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from fastapi import APIRouter, Depends, Request
from fastapi.responses import FileResponse

from adapters.store.reader import StoreReader
from schedules.books.money import SUMMARY_LINES, signed_eur, way_to_net
from schedules.site.battery import MARKET
from schedules.site.site import Site
from schedules.time.series import DAY_S, Instant
from service.api.access import OPERATOR
from service.api.guards import Live, operator_reads
from service.api.headline import headline
from service.api.status import status_for
from service.billing.figures import booked_until, figures_between
from service.billing.tenancies import delivered
from service.json_values import Json, numbers
from service.live.bids import NoBidError, next_auction_day, stored_bid
from service.live.plans import day_plan
from service.live.snapshot import Snapshot

STATIC_DIR = Path(__file__).parent / "static"
_PAST_DAYS = 2

router = APIRouter(include_in_schema=False, dependencies=[Depends(operator_reads)])


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(STATIC_DIR / "index.html")


@router.get("/page/overview")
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
            "bid": _bid(snapshot, store),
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
    rows += [
        {"label": line.label, "eur": [signed_eur(line, each) for each in operator], "kind": "part"}
        for line in way_to_net(SUMMARY_LINES, *operator)
    ]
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


def _money_notes(snapshot: Snapshot, month: Mapping[str, Json]) -> Iterator[str]:
    terms = snapshot.site.operator
    data, trading = "synthetic" if snapshot.is_synthetic else "measured", "bids" if terms.bids else "published prices"
    yield f"From {data} data, on {trading}, {'after' if terms.grid_tariff else 'before'} grid fees."
    yield "Energy in store counts once it is used or sold."
    if any(each["unpriced_hours"] for each in month.values()):
        yield "Some hours wait for their prices."
    if month[MARKET]["no_imbalance_price_hours"]:
        yield "Until imbalance prices come, departures from the bid count at the day-ahead price."


def _peak(snapshot: Snapshot) -> Json | None:
    """None where the peak costs nothing."""
    tariff = snapshot.site.operator.grid_tariff
    if tariff is None or not tariff.peak_eur_per_kw_month:
        return None
    return {
        "peak_kw": snapshot.peak_kw,
        "cap_kw": snapshot.peak_cap_kw,
        "eur_per_kw_month": tariff.peak_eur_per_kw_month,
    }


def _bid(snapshot: Snapshot, store: StoreReader) -> Json | None:
    """Tomorrow's, or why there is none. None where the market does not bid."""
    if not snapshot.site.operator.bids:
        return None
    try:
        return stored_bid(store, snapshot.settings, next_auction_day(snapshot.time), snapshot.time)
    except NoBidError as error:
        return {"missing": f"{str(error)[0].upper()}{str(error)[1:]}."}
