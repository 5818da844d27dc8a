"""How the core's values are spelt in the store. A name here is part of the format, and never changes."""

import json
from typing import Any

from schedules.books.balances import Balances, Order
from schedules.site.fcr import FcrTerms
from schedules.site.operator import GridTariff, OperatorTerms

Json = dict[str, Any]
ENTRY_COLUMNS = (
    "start",
    "soc_kwh",
    "charge_kwh",
    "discharge_kwh",
    "planned_kwh",
    "demand_kwh",
    "generation_kwh",
    "metered_s",
    "available_s",
    "covered_kwh",
    "estimated_s",
    "fcr_held_kwh",
    "fcr_response_kwh",
)
"""The columns of the table `entries`, in the order of an `Entry`'s fields."""


def encode_balances(balances: Balances) -> Json:
    return {
        "battery_soc_kwh": balances.battery_soc_kwh,
        "community_soc_kwh": dict(balances.community_soc_kwh),
        "day_start": balances.day_start,
        "used_throughput_kwh": dict(balances.used_throughput_kwh),
        "order": balances.order and _encode_order(balances.order),
        "readings_time": balances.readings_time,
        "readings_kw": dict(balances.readings_kw),
        "is_open": balances.is_open,
        "reserve_kwh": balances.reserve_kwh,
    }


def decode_balances(stored: Json) -> Balances:
    """The month's peak is not among them: a start works it out from the books."""
    return Balances(
        battery_soc_kwh=stored["battery_soc_kwh"],
        community_soc_kwh=stored["community_soc_kwh"],
        day_start=stored["day_start"],
        used_throughput_kwh=stored["used_throughput_kwh"],
        order=stored["order"] and _decode_order(stored["order"]),
        readings_time=stored["readings_time"],
        readings_kw=stored["readings_kw"],
        is_open=stored["is_open"],
        reserve_kwh=stored.get("reserve_kwh", 0.0),
    )


def _encode_order(order: Order) -> Json:
    return {
        "time": order.time,
        "valid_until": order.valid_until,
        "granted_kw": dict(order.granted_kw),
        "planned_kw": dict(order.planned_kw),
        "serves_communities": order.serves_communities,
        "unserved": list(order.unserved),
        "covered_kw": dict(order.covered_kw),
        "fcr_kw": order.fcr_kw,
        "fcr_held_kw": order.fcr_held_kw,
    }


def _decode_order(stored: Json) -> Order:
    return Order(
        time=stored["time"],
        valid_until=stored["valid_until"],
        granted_kw=stored["granted_kw"],
        planned_kw=stored["planned_kw"],
        serves_communities=stored["serves_communities"],
        unserved=stored.get("unserved", ()),
        covered_kw=stored.get("covered_kw", {}),
        fcr_kw=stored.get("fcr_kw", 0.0),
        fcr_held_kw=stored.get("fcr_held_kw", 0.0),
    )


def encode_operator_terms(terms: OperatorTerms) -> str:
    """Spell those of the terms that money rests on. The default terms are the empty text."""
    if terms == OperatorTerms():
        return ""
    tariff = terms.grid_tariff
    stored: Json = {
        "bid_minute": terms.bid_minute,
        "fee_eur_per_mwh": terms.fee_eur_per_mwh,
        "grid_tariff": tariff
        and {
            "contracted_kw": tariff.contracted_kw,
            "fixed_eur_per_year": tariff.fixed_eur_per_year,
            "contracted_eur_per_kw_year": tariff.contracted_eur_per_kw_year,
            "peak_eur_per_kw_month": tariff.peak_eur_per_kw_month,
            "import_eur_per_kwh": tariff.import_eur_per_kwh,
            "export_eur_per_kwh": tariff.export_eur_per_kwh,
        },
    }
    if fcr := terms.fcr:
        stored["fcr"] = {"max_kw": fcr.max_kw, "fee_share": fcr.fee_share, "penalty_factor": fcr.penalty_factor}
    return json.dumps(stored, separators=(",", ":"))


def decode_operator_terms(text: str) -> OperatorTerms:
    if not text:
        return OperatorTerms()
    stored = json.loads(text)
    tariff, fcr = stored["grid_tariff"], stored.get("fcr")
    return OperatorTerms(
        bid_minute=stored["bid_minute"],
        fee_eur_per_mwh=stored["fee_eur_per_mwh"],
        fcr=fcr and FcrTerms(max_kw=fcr["max_kw"], fee_share=fcr["fee_share"], penalty_factor=fcr["penalty_factor"]),
        grid_tariff=tariff
        and GridTariff(
            contracted_kw=tariff["contracted_kw"],
            fixed_eur_per_year=tariff["fixed_eur_per_year"],
            contracted_eur_per_kw_year=tariff["contracted_eur_per_kw_year"],
            peak_eur_per_kw_month=tariff["peak_eur_per_kw_month"],
            import_eur_per_kwh=tariff["import_eur_per_kwh"],
            export_eur_per_kwh=tariff["export_eur_per_kwh"],
        ),
    )
