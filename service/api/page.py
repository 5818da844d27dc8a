"""The operator's page, and the one document that it draws itself from. That document is not part of the public API."""

from dataclasses import asdict
from pathlib import Path

from fastapi import APIRouter, Depends, Request
from fastapi.responses import FileResponse

from adapters.store.reader import StoreReader
from schedules.site.battery import MARKET
from schedules.time.series import DAY_S, Instant
from service.api.access import OPERATOR
from service.api.guards import Live, operator_reads
from service.api.headline import headline
from service.api.status import status_for
from service.billing.figures import booked_until, money_between, operator_money_between
from service.billing.tenancies import delivered
from service.json_values import Json, numbers
from service.live.bids import NoBidError, next_auction_day, stored_bid
from service.live.plans import day_plan
from service.live.runtime import Runtime

STATIC_DIR = Path(__file__).parent / "static"
_PAST_DAYS = 2

router = APIRouter(include_in_schema=False, dependencies=[Depends(operator_reads)])


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(STATIC_DIR / "index.html")


@router.get("/page/overview")
def overview(request: Request, runtime: Live) -> Json:
    """All that the page shows."""
    now, calendar, status = runtime.clock(), runtime.site.calendar, status_for(runtime, OPERATOR)
    today = calendar.day_at(now)
    month_start = calendar.month_at(now)[0]
    with runtime.read_store() as store:
        chart = _chart(runtime, store, now)
        money = {
            label: _money(runtime, store, start, today.end, now)
            for label, start in (("today", today.start), ("month", month_start))
        }
        sentence = headline(runtime, store.prices(today.start, today.end + DAY_S), now)
        bid = _bid(runtime, store, now)
    return status | {
        "sentence": sentence,
        "timezone": calendar.zone.key,
        "month": f"{today.date:%Y-%m}",
        "power_range_kw": [-runtime.site.battery.power_kw, runtime.site.battery.max_charge_kw],
        "halted": runtime.dispatcher.tracking.halted,
        "chart": chart,
        "money": money,
        "has_grid_tariff": runtime.site.operator.grid_tariff is not None,
        "has_fees": runtime.site.operator.fee_eur_per_mwh > 0,
        "peak": _peak(runtime, now),
        "bid": bid,
        "demo_token": request.app.state.access.demo_token,
    }


def _chart(runtime: Runtime, store: StoreReader, now: Instant) -> Json:
    site, today = runtime.site, runtime.site.calendar.day_at(now)
    days = site.calendar.days(today.start - (_PAST_DAYS - 0.5) * DAY_S, today.end + 1)
    start, end = days[0].start, days[-1].end
    prices, steps = store.prices(start, end), store.plan_steps(start, end)
    plans = [day_plan(site, day, prices, steps, runtime.wiring.is_synthetic)["partitions"] for day in days]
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


def _money(runtime: Runtime, store: StoreReader, start: int, end: int, now: Instant) -> Json:
    calendar, now = runtime.site.calendar, booked_until(store, now)
    operator = operator_money_between(store, calendar, start, start, end, now)
    statements = {
        name: money_between(store, calendar, name, start, start, end, now) for name in runtime.site.partitions
    }
    return {
        "operator": asdict(operator),
        "net_saving_eur": {name: each.net_saving_eur for name, each in statements.items()},
        "waits_for_prices": bool(operator.unpriced_hours) or any(each.unpriced_hours for each in statements.values()),
    }


def _peak(runtime: Runtime, now: Instant) -> Json | None:
    """None where the peak costs nothing."""
    tariff = runtime.site.operator.grid_tariff
    if tariff is None or not tariff.peak_eur_per_kw_month:
        return None
    peak_kw, cap_kw = runtime.dispatcher.peak_and_cap_kw(now)
    return {"peak_kw": peak_kw, "cap_kw": cap_kw, "eur_per_kw_month": tariff.peak_eur_per_kw_month}


def _bid(runtime: Runtime, store: StoreReader, now: Instant) -> Json | None:
    """Tomorrow's, or why there is none. None where the market does not bid."""
    if not runtime.site.operator.bids:
        return None
    try:
        return stored_bid(store, runtime.settings, next_auction_day(now), now)
    except NoBidError as error:
        return {"missing": f"{str(error)[0].upper()}{str(error)[1:]}."}
