"""Numbers as every result spells them."""

from typing import Any

from schedules.time.series import Floats

Json = dict[str, Any]


def cents(eur: float) -> float:
    return round(float(eur), 2) + 0.0


def without_noise(value: float | None) -> float | None:
    """A power or an energy without the last digits of floating point, so that an empty battery shows 0."""
    if value is None:
        return None
    return 0.0 if abs(value) < 1e-6 else round(value, 9)


def share_kept(lost_kwh: float, whole_kwh: float) -> float | None:
    """The share of a whole that is not lost; None where there is no whole."""
    return round(max(1 - lost_kwh / whole_kwh, 0.0), 5) if whole_kwh > 0 else None


def numbers(values: Floats) -> list[float | None]:
    """For JSON, which has no NaN."""
    return [value if value == value else None for value in (values.round(3) + 0.0).tolist()]
