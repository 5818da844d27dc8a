"""What a trial's observations mean: the plant's figures, its problems, and the settings that describe or mend it."""

from dataclasses import dataclass, field
from math import ceil, copysign, floor, inf, log10
from statistics import fmean
from typing import Any, Literal

import tomlkit

from adapters.gateways.modbus import ModbusGatewaySettings
from adapters.gateways.sunspec import SunSpecGatewaySettings
from service.commissioning.trial import Observations
from service.settings.model import Settings

_SCALE_TOLERANCE = 0.12
_UNEVEN_SHARE = 0.25
_LEAST_DELAY_S = 0.5
_LONGEST_TTL_S = 900
_OTHER_WAY = {"charging": "discharging", "discharging": "charging"}


@dataclass
class Findings:
    """The result of `stackwatt commission`. A figure that the trial could not find is None."""

    test_power_kw: float
    sign: Literal["right", "reversed"] | None = None
    scale: float | None = None
    delay_seconds: float | None = None
    ramp_kw_per_minute: float | None = None
    deadband_kw: float | None = None
    smallest_followed_kw: float | None = None
    idle_offset_kw: float | None = None
    noise_kw: float | None = None
    setpoint_expires: bool | None = None
    expired_after_seconds: float | None = None
    ended_at_zero: bool = False
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    settings: str = ""
    """TOML to merge into the settings file."""
    frequency_hz: float | None = None
    """This and the next two are as the plant reported them before the trial, or None if it does not."""
    fcr_response_kw: float | None = None
    available_capacity_kwh: float | None = None


def conclude(seen: Observations, settings: Settings, power_kw: float) -> Findings:
    """Turn a trial at this power into findings."""
    return _Conclusion(seen, settings, power_kw).findings


class _Conclusion:
    def __init__(self, seen: Observations, settings: Settings, power_kw: float) -> None:
        self.findings = found = Findings(power_kw, ended_at_zero=seen.ended_at_zero)
        self._seen, self._settings = seen, settings
        self._tables: dict[str, dict[str, Any]] = {"battery": {}, "service": {}, "gateway": {}}
        # Delivered power over the setpoint, and reported power over delivered power. Both should be 1.
        self._setpoint_factor = self._measurement_factor = 1.0
        if not seen.ended_at_zero:
            found.problems.append("The battery did not take the last setpoint of 0 kW. See to it that it stops.")
        if seen.stopped_by:
            found.problems.append(f"The trial stopped early: {seen.stopped_by}.")
        if any(seen.gains.values()):
            self._judge_sign_and_scale()
        elif seen.gains:
            found.problems.append(
                f"The battery did not follow {power_kw:,.4g} kW. Check that it is under remote control, and the "
                "address, unit, scale and word order of setpoint and power. "
                "If its deadband may be that wide, raise --power-kw."
            )
        self._describe_plant()
        if seen.expires is not None:
            self._judge_expiry()
        found.settings = tomlkit.dumps({name: table for name, table in self._tables.items() if table})

    def _judge_sign_and_scale(self) -> None:
        seen, found = self._seen, self.findings
        gains = list(seen.gains.values())
        gain = max(gains, key=abs)
        if max(gains) - min(gains) > _UNEVEN_SHARE * abs(gain):
            shares = " and ".join(f"{each:.0%} of {power_kw:,.4g} kW" for power_kw, each in seen.gains.items())
            found.problems.append(
                f"The battery follows unevenly: it gave {shares}. Check its limits, and try again when it is half full."
            )
        else:
            gain = fmean(gains)
        factor = copysign(_rounded_factor(abs(gain)), gain)
        self._measurement_factor = self._measurement_part(factor)
        self._setpoint_factor = factor / self._measurement_factor
        is_reversed = min(self._setpoint_factor, self._measurement_factor) < 0
        found.sign, found.scale = "reversed" if is_reversed else "right", float(f"{abs(gain):.3g}")
        self._propose_correction("setpoint", "The battery delivers", self._setpoint_factor, self._setpoint_factor)
        self._propose_correction(
            "power", "The measurement reads", self._measurement_factor, 1 / self._measurement_factor
        )
        if seen.stored_per_measured is None:
            found.notes.append(
                "The SoC moved too little to confirm the measured power, so that was taken as true. "
                "See on the battery's own display that a positive power charges it, and by as much."
            )

    def _measurement_part(self, factor: float) -> float:
        """The part of a wrong gain that is the measurement's fault, as shown by the SoC or by an impossible power."""
        stored, size = self._seen.stored_per_measured, abs(factor)
        if stored is None:
            return size if abs(self._seen.overshoot_kw or 0) > 2 * self._settings.battery.power_kw else 1.0
        is_in_measurement = abs(log10(abs(stored) * size)) < abs(log10(abs(stored)))
        return copysign(size if is_in_measurement else 1.0, stored)

    def _propose_correction(self, register: str, subject: str, factor: float, correction: float) -> None:
        if factor == 1:
            return
        faults = ["the reversed sign"] * (factor < 0) + [f"{abs(factor):g} times the right power"] * (abs(factor) != 1)
        gateway, remedy = self._settings.gateway, "Take the settings below"
        if isinstance(gateway, ModbusGatewaySettings):
            old = getattr(gateway.registers, register)
            entry = tomlkit.inline_table()
            entry.update(old.model_dump(exclude_defaults=True))
            entry["scale"] = float(f"{old.scale * abs(correction):.6g}")
            entry["positive"] = _OTHER_WAY[old.positive] if factor < 0 else old.positive
            self._tables["gateway"].setdefault("registers", {})[register] = entry
        elif isinstance(gateway, SunSpecGatewaySettings) and register == "setpoint" and factor == -1:
            self._tables["gateway"]["setpoint_positive"] = _OTHER_WAY[gateway.setpoint_positive]
        elif isinstance(gateway, SunSpecGatewaySettings):
            remedy = "Try the other setpoint_unit or power_model"
        else:
            remedy = "Mend that in the battery's controller"
        self.findings.problems.append(f"{subject} {', and '.join(faults)}. {remedy}, and run the trial again.")

    def _describe_plant(self) -> None:
        seen, found, battery = self._seen, self.findings, self._tables["battery"]
        measured, asked = self._measurement_factor, abs(self._setpoint_factor)
        if seen.delay_s is not None:
            found.delay_seconds = round(seen.delay_s, 1)
            if seen.delay_s >= _LEAST_DELAY_S:
                battery["delay_seconds"] = ceil(found.delay_seconds)
        if seen.ramp_kw_per_minute:
            found.ramp_kw_per_minute = battery["ramp_kw_per_minute"] = _three_digits(
                seen.ramp_kw_per_minute / abs(measured)
            )
        if seen.followed_kw is not None:
            found.smallest_followed_kw = _three_digits(seen.followed_kw * asked)
            found.deadband_kw = found.smallest_followed_kw if seen.ignored_kw else 0.0
            if seen.ignored_kw:
                battery["min_power_kw"] = found.deadband_kw
        if seen.idle_kw is not None and seen.noise_kw is not None:
            found.idle_offset_kw, found.noise_kw = (
                _three_digits(seen.idle_kw / measured),
                _three_digits(seen.noise_kw / abs(measured)),
            )
            error_share = (abs(found.idle_offset_kw) + 4 * found.noise_kw) / self._settings.battery.power_kw
            if self._settings.battery.power_tolerance < error_share < 1:
                battery["power_tolerance"] = ceil(1000 * error_share) / 1000

    def _judge_expiry(self) -> None:
        seen, found, gateway = self._seen, self.findings, self._settings.gateway
        assert seen.expiry_due_s is not None
        due_s, after_s, has_watchdog = seen.expiry_due_s, seen.expired_after_s, gateway.fixed_expiry_s is not None
        found.setpoint_expires = seen.expires
        if not seen.expires:
            found.problems.append(
                f"The setpoint did not expire: it was due to end after {due_s:.0f} s of silence, and the battery "
                "ran on. It would do so too if Stackwatt or the network failed. Do not go live until the device's "
                "watchdog or revert timer works."
            )
            self._tables["gateway"]["dry_run"] = True
        elif seen.reads_prolong:
            text = "Reads prolong a setpoint: it expires only when all requests stop."
            (found.notes if has_watchdog else found.problems).append(f"{text} Let no other program read the device.")
        else:
            if after_s is not None:
                found.expired_after_seconds = round(after_s, 1)
                self._judge_expiry_time(due_s, after_s)
            self._judge_power_after_expiry()
        if seen.expires and has_watchdog:
            self._fit_service_to(self._tables["gateway"].get("watchdog_seconds", due_s))

    def _judge_expiry_time(self, due_s: float, after_s: float) -> None:
        seen, delay_s = self._seen, self._seen.delay_s or 0.0
        blur_s = 60 * (seen.noise_kw or 0.0) / (seen.ramp_kw_per_minute or inf)  # noise hides the start of a slow ramp
        slack_s = 1 + 0.05 * due_s + delay_s / 2 + blur_s
        is_late, is_early = after_s > due_s + slack_s, after_s < due_s - slack_s - delay_s
        if self._settings.gateway.fixed_expiry_s and (is_late or is_early):
            self._tables["gateway"]["watchdog_seconds"] = max(round(after_s), 1)
        elif not is_late:
            return
        self.findings.problems.append(f"The setpoint expired after {after_s:.0f} s, where {due_s:.0f} s was expected.")

    def _judge_power_after_expiry(self) -> None:
        seen, found = self._seen, self.findings
        assert seen.after_expiry_kw is not None and seen.idle_kw is not None
        left_kw = (seen.after_expiry_kw - seen.idle_kw) / self._measurement_factor
        if abs(left_kw) > 0.2 * found.test_power_kw + (found.noise_kw or 0):
            found.problems.append(
                f"After the expiry the battery ran at {left_kw:,.1f} kW and did not idle. Its own program resumes when "
                "a setpoint ends, as it would if Stackwatt or the network failed: switch that program off."
            )

    def _fit_service_to(self, watchdog_s: float) -> None:
        if watchdog_s < 2 * self._settings.service.tick_seconds:
            self._tables["service"]["tick_seconds"] = max(floor(10 * watchdog_s / 3) / 10, 0.1)
        if watchdog_s > self._settings.gateway.setpoint_ttl_seconds:
            self._tables["gateway"]["setpoint_ttl_seconds"] = min(watchdog_s, _LONGEST_TTL_S)


def _rounded_factor(factor: float) -> float:
    """Round a factor to a power of ten if it is near one, as a wrong scale nearly always is."""
    nearest = 10.0 ** round(log10(factor))
    return nearest if abs(factor / nearest - 1) <= _SCALE_TOLERANCE else float(f"{factor:.2g}")


def _three_digits(value: float) -> float:
    return round(float(f"{value:.3g}"), 3) + 0.0
