"""The commissioning trial at a terminal: the confirmation, the signals and the report."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

from adapters.errors import InputError
from service.cli.terminal import print_pairs
from service.commissioning.bench import Bench, TrialClock
from service.commissioning.findings import Findings, conclude
from service.commissioning.preparation import prepared
from service.commissioning.status_text import describe_optional_values
from service.commissioning.trial import Trial
from service.settings.model import Settings

_NOT_FOUND = "not found"


def run_trial(settings: Settings, power_kw: float | None, is_confirmed: bool) -> Findings:
    """State what will happen, ask unless that is confirmed already, and run the trial."""
    clock = TrialClock()
    with prepared(settings, power_kw, time.time()) as ready:
        power_kw = abs(ready.powers_kw[0])
        ways = " and ".join("charge" if each > 0 else "discharge" for each in ready.powers_kw)
        _print_progress(
            f"The battery will {ways} at {power_kw:,.4g} kW, usually for a few minutes. Stackwatt then falls "
            "silent, to see that the setpoint expires, and ends at 0 kW. Ctrl+C stops the trial.\n"
            "If the sign or the scale is wrong, the battery will briefly run the other way or at a larger power."
        )
        if not is_confirmed:
            _confirm()
        with _signals_interrupt(clock):
            bench = Bench(ready.gateway, settings.gateway, clock)
            seen = Trial(bench, settings.as_site.battery, ready.powers_kw, _print_progress).run()
            ready.gateway.close()  # control is handed back before a signal can end the process
    findings = conclude(seen, settings, power_kw)
    findings.notes += ready.notes
    findings.frequency_hz, findings.fcr_response_kw = ready.status.frequency_hz, ready.status.fcr_response_kw
    findings.available_capacity_kwh = ready.status.capacity_kwh
    if settings.is_simulated:
        findings.notes.append("This was the simulated battery.")
    return findings


def print_findings(found: Findings) -> None:
    """Show the figures, the problems and the settings to paste."""
    ramp = _NOT_FOUND if found.delay_seconds is None else "none seen"
    deadband = _NOT_FOUND if found.deadband_kw is None else f"none seen down to {found.smallest_followed_kw:g} kW"
    expiry = {None: "not tried", False: "NO", True: "yes"}[found.setpoint_expires]
    print()
    print_pairs(
        {
            "Sign": found.sign or _NOT_FOUND,
            "Scale": _shown(found.scale, "kW measured for each kW asked"),
            "Delay": _shown(found.delay_seconds, "s"),
            "Ramp": _shown(found.ramp_kw_per_minute, "kW a minute", ramp),
            "Deadband": _shown(found.deadband_kw or None, "kW", deadband),
            "Idle offset": _shown(found.idle_offset_kw, f"kW, with a noise of {found.noise_kw} kW"),
            "Setpoint expires": expiry
            + (f", after {found.expired_after_seconds:g} s" if found.expired_after_seconds else ""),
            **describe_optional_values(found.frequency_hz, found.fcr_response_kw, found.available_capacity_kwh),
        }
    )
    print("", *(f"FIX: {text}" for text in found.problems), *(f"Note: {text}" for text in found.notes), sep="\n")
    if found.settings:
        print(f"\nPut these keys in the settings, each under its table:\n\n{found.settings}")
    if not found.problems:
        print("The battery passed the trial.")


def _shown(value: float | None, unit: str, otherwise: str = _NOT_FOUND) -> str:
    return otherwise if value is None else f"{value:,g} {unit}"


def _confirm() -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("the trial needs a confirmation, and there is no terminal to ask at: pass --yes")
    typer.confirm("Is nobody working on the battery, and may it start?", abort=True, err=True)


def _print_progress(text: str) -> None:
    with suppress(OSError):  # a closed terminal must not end the trial halfway
        print(text, file=sys.stderr, flush=True)


@contextmanager
def _signals_interrupt(clock: TrialClock) -> Iterator[None]:
    """Make signals interrupt the trial and not the process, so that none can cut off the final 0 kW."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
    before = {number: signal.signal(number, lambda *_: clock.interrupt()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
