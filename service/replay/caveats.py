"""What a reader of a replay's result must know: its faults, and the stand-ins that its money rests on."""

from collections.abc import Iterator, Mapping

import numpy as np

from schedules.books.money import INCOME, OPERATOR_LINES, Line
from schedules.books.operator import OperatorTenancy, settle_market
from schedules.books.sums import Sums
from schedules.market.prices import FORECAST_WITH_WEATHER
from schedules.site.battery import MARKET
from schedules.site.site import Site
from schedules.time.series import DAY_S, HOUR_S, QUARTER_S, Floats
from service.dispatch.health import FaultKind, FaultRecord
from service.json_values import Json, cents
from service.replay.backtest import Backtest
from service.replay.history import History
from service.replay.money import market_series

NO_IMBALANCE_PRICES = "There are no imbalance prices, so departures from the bid are valued at the day-ahead price."
POOLED_CONTRACT = (
    "Pooled capacity is partly a financial contract: where the cells cannot follow "
    "the community, the operator covers it by trading. Its treatment for tax and grid fees is yours to check."
)
_OUTLIER_SHARE = 0.1
_LEAST_DAYS = 20  # in a shorter period an ordinary day makes a tenth
_FEW_STEPS = 5


def fault_rows(faults: Mapping[str, FaultRecord], history: History) -> list[Json]:
    """Each kind of fault or fallback, with how long it lasted, in the order that they began."""
    return [
        {
            "kind": key,
            "text": record.text,
            "first_on": history.calendar.day_at(record.first_at).date.isoformat(),
            "spells": record.spells,
            "hours": round(record.seconds / HOUR_S, 3),
            "share_of_period": round(record.seconds / (history.end - history.start), 5),
        }
        for key, record in sorted(faults.items(), key=lambda item: item[1].first_at)
    ]


def fault_warnings(faults: Mapping[str, FaultRecord], history: History) -> list[str]:
    """A sentence for each fault. A community's wait for its first history needs no action, and is left out."""
    warnings = []
    for row in fault_rows(faults, history):
        record = faults[row["kind"]]
        if row["kind"].startswith(FaultKind.FALLBACK) and record.first_at == history.start and record.seconds <= DAY_S:
            continue
        spells = f" in {row['spells']:,} spells" if row["spells"] > 1 else ""
        lasted = f"It lasted {round(row['hours'], 2):,g} hours{spells}, {row['share_of_period']:.1%} of the period."
        warnings.append(f"{row['first_on']}: {row['text']} {lasted}")
    return warnings


def coarse_step_warnings(history: History) -> list[str]:
    """Warn where the prices change within the replay's steps, since the market then cannot use that."""
    prices, step_s = history.price_eur_per_mwh, history.calendar.step_s
    per_step = step_s // QUARTER_S
    quarters = prices.resampled(history.start, QUARTER_S, history.steps * per_step).reshape(-1, per_step)
    if not np.ptp(quarters, axis=1).any():
        return []
    return [
        f"The prices change within the steps of {step_s // 60} minutes, so the market earns less here than it could. "
        "Set site.step_minutes = 15."
    ]


def money_notes(run: Backtest, sums: Sums) -> Iterator[str]:
    """The stand-ins and the contracts behind the operator's money."""
    if run.site.operator.bids and run.history.imbalance is None:
        yield NO_IMBALANCE_PRICES
    elif sums["unpriced_off_bid_kwh"] >= 0.001:
        yield (
            f"The imbalance prices have gaps. Of the {sums['off_bid_kwh']:,.0f} kWh that were off the bid, "
            f"{sums['unpriced_off_bid_kwh']:,.0f} kWh fell in them, and are valued at the day-ahead price."
        )
    if FORECAST_WITH_WEATHER in run.bid_bases:
        yield (
            "Bids and offers use the weather forecast, taken to be out by then for all of the next day. "
            "If that file is a stand-in made from measurements, the gain from it rests on the stand-in."
        )
    if run.site.operator.fcr:
        yield from fcr_notes(run.history)
    if run.site.pooled:
        yield POOLED_CONTRACT


def fcr_notes(history: History) -> Iterator[str]:
    """What a replay's FCR rests on."""
    yield "Every FCR offer counts as awarded. The penalty is taken as a multiple of the lost time's income."
    if (frequency := history.frequency_hz) is None:
        yield "There is no frequency file, so FCR has no response: its losses, imbalance and peak are left out."
        return
    known = np.isfinite(frequency.between(history.start, history.end).values).sum() * frequency.step_s
    if (share := known / (history.end - history.start)) < 0.999:
        yield f"The frequency covers {share:.1%} of the period. In the rest of it FCR has no response."
    yield "The FCR response follows each tick's mean frequency, which hides its swings. Losses and wear are too low."


def outliers(run: Backtest, totals: Mapping[str, float]) -> list[Json]:
    """The incomes of which one day, or the imbalance of which a few steps, make so much that it will not recur."""
    history, books = run.history, run.operator_books[MARKET]
    tenancy = OperatorTenancy(run.site.operator, history.start, history.end, books)
    columns = settle_market(tenancy, market_series(history, run.bid_kw, run.sold_fcr))
    days, found = history.calendar.days(history.start, history.end), []
    firsts = [(day.start - history.start) // books.step_s for day in days]
    for line in OPERATOR_LINES:
        if line.sign == INCOME and line.key in columns and len(days) > _LEAST_DAYS:
            daily_eur = np.add.reduceat(columns[line.key], firsts)
            day_eur, total_eur = float(daily_eur.max()), totals[line.key]
            if day_eur > _OUTLIER_SHARE * total_eur > 0:
                place = int(daily_eur.argmax())
                own_eur = _with_its_costs_eur(line, columns, books.steps_between(days[place].start, days[place].end))
                found.append(
                    _outlier(line, f"one day, {days[place].date}", day_eur, own_eur, totals)
                    | {"date": str(days[place].date)}
                )
    gains_eur = np.sort(-columns["imbalance_eur"])[-_FEW_STEPS:].clip(min=0)
    if gains_eur.sum() > max(_OUTLIER_SHARE / 2 * abs(totals["profit_eur"]), 1.0):
        imbalance = next(line for line in OPERATOR_LINES if line.key == "imbalance_eur")
        gain_eur = float(gains_eur.sum())
        found.append(_outlier(imbalance, f"{np.count_nonzero(gains_eur)} lucky steps", -gain_eur, gain_eur, totals))
    return found


def _with_its_costs_eur(line: Line, columns: Mapping[str, Floats], steps: slice) -> float:
    """An income in some steps, less the costs of the same group, as FCR's fees and penalties are."""
    group = line.key.partition("_")[0]
    return sum(
        each.sign * float(columns[each.key][steps].sum())
        for each in OPERATOR_LINES
        if each.key.startswith(f"{group}_") and each.key in columns
    )


def _outlier(line: Line, source: str, amount_eur: float, net_part_eur: float, totals: Mapping[str, float]) -> Json:
    return {
        "line": line.key,
        "label": line.label,
        "source": source,
        "eur": cents(amount_eur),
        "without_eur": cents(totals[line.key] - amount_eur),
        "net_without_eur": cents(totals["net_eur"] - net_part_eur),
    }


def outlier_warning(outlier: Json) -> str:
    return (
        f"{outlier['label']}: {outlier['eur']:,.0f} EUR come from {outlier['source']}. Without that it is "
        f"{outlier['without_eur']:,.0f} EUR, and the operator's net {outlier['net_without_eur']:,.0f} EUR."
    )


def oversized_connection_warnings(site: Site, peak_kw: float) -> list[str]:
    """Warn of contracted power that is paid for and far from used. FCR needs it although it seldom uses it."""
    tariff = site.operator.grid_tariff
    if (
        site.operator.fcr
        or not tariff
        or not tariff.contracted_eur_per_kw_year
        or peak_kw >= 0.7 * tariff.contracted_kw
    ):
        return []
    return [
        f"{tariff.contracted_kw:,.0f} kW of contracted power are paid for, but the peak was {peak_kw:,.0f} kW. "
        "Lower grid.import_limit_kw, or find the best with size --connections."
    ]
