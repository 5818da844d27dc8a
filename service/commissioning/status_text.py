"""What `check` and `commission` tell the operator about a battery's status."""

from adapters.gateways.gateway import BatteryStatus, GatewaySection
from adapters.gateways.modbus import ModbusGatewaySettings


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
