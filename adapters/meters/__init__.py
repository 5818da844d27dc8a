"""The kinds of meter. A new one is a file here and a name in this table."""

from adapters.meters.http import HttpMeterSettings
from adapters.meters.modbus import ModbusMeterSettings
from adapters.meters.mqtt import MqttMeterSettings
from adapters.meters.simulated import SimulatedMeterSettings

MeterSettings = SimulatedMeterSettings | HttpMeterSettings | MqttMeterSettings | ModbusMeterSettings
