"""What `check` and `commission` tell the operator about a battery's status."""

from adapters.gateways.gateway import BatteryStatus, GatewaySection
from adapters.gateways.modbus import ModbusGatewaySettings

_NOT_REPORTED = "not reported"


def explain_unavailable(status: BatteryStatus, section: GatewaySection) -> str:
    """Say that the battery is unavailable, with the state that was read and what to check."""
    remedy = "check its state, and that it is under remote control"
    if isinstance(section, ModbusGatewaySettings) and (register := section.registers.status):
        mask = f" under mask {register.mask}" if register.mask else ""
        return (
            f"the battery says that it is unavailable: register {register.address} reads {status.state}, and "
            f"gateway.registers.status.available lists {list(register.available)}{mask}. If it takes setpoints in "
            f"that state, add it to the list; if not, {remedy}"
        )
    return f"the battery says that it is unavailable{f' ({status.state})' if status.state else ''}: {remedy}"


def describe_optional_values(
    frequency_hz: float | None, fcr_response_kw: float | None, capacity_kwh: float | None
) -> dict[str, str]:
    """A label and a text for each value that a plant may or may not report."""
    return {
        "Frequency": _NOT_REPORTED if frequency_hz is None else f"{frequency_hz:.3f} Hz",
        "FCR response": _NOT_REPORTED if fcr_response_kw is None else f"{fcr_response_kw:,.1f} kW",
        "Available capacity": _NOT_REPORTED if capacity_kwh is None else f"{capacity_kwh:,.1f} kWh",
    }
