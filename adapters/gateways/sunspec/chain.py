"""A device's chain of models: where each one starts, and its points read and written."""

from dataclasses import dataclass

from adapters.errors import DeviceError
from adapters.gateways.sunspec.points import AC, CONTROLS, REGISTERS_READ, STORAGE, Point
from adapters.links.modbus import ILLEGAL_ADDRESS, NO_SUCH_DEVICE, ModbusLink, Refusal

BASE_ADDRESSES = (40000, 0, 50000)
MARKER = [0x5375, 0x6E53]
END_OF_CHAIN = 0xFFFF
HEADER = 2
ADDRESS_SPACE = 0x10000
LARGEST_SCALE_FACTOR = 10


@dataclass(frozen=True)
class Snapshot:
    """Models as read. A point that is absent or not implemented is None."""

    device: str
    registers: dict[int, list[int]]

    def get(self, point: Point) -> int | None:
        return point.kind.decode(self.registers.get(point.model, [])[point.offset : point.end])

    def require(self, point: Point) -> int:
        if (value := self.get(point)) is None:
            raise DeviceError(f"{self.device} gives no value for {point}, which Stackwatt needs")
        return value

    def exponent(self, scale_factor: Point) -> int:
        if abs(exponent := self.require(scale_factor)) > LARGEST_SCALE_FACTOR:
            raise DeviceError(f"{self.device} gives a scale factor {scale_factor} outside -10 to 10")
        return exponent

    def scaled(self, point: Point, scale_factor: Point) -> float | None:
        value = self.get(point)
        if value is None or self.get(scale_factor) is None:
            return None
        return value * 10.0 ** self.exponent(scale_factor)


class Chain:
    def __init__(self, link: ModbusLink) -> None:
        self._link = link
        self._places = _walk(link)
        if missing := [str(model) for model in (AC, CONTROLS, STORAGE) if model not in self._places]:
            raise DeviceError(f"{link.name} lacks SunSpec model {', '.join(missing)}: enable its 700 models")

    def read(self, *models: int) -> Snapshot:
        return Snapshot(self._link.name, {model: self._read_model(model) for model in models if model in self._places})

    def write(self, point: Point, value: int) -> None:
        self._link.write(self._address(point), point.kind.encode(value), str(point))

    def write_and_verify(self, point: Point, value: int) -> None:
        self.write(point, value)
        if point.kind.decode(self._link.read(self._address(point), point.kind.size)) != value:
            raise Refusal(
                f"{self._link.name} does not keep what is written to {point}: "
                "check that it allows remote control, and that nothing else controls it"
            )

    def _address(self, point: Point) -> int:
        return self._places[point.model].start + point.offset

    def _read_model(self, model: int) -> list[int]:
        place = self._places[model]
        registers = self._link.read(place.start, min(len(place), REGISTERS_READ[model]))
        if registers[:HEADER] != [model, len(place) - HEADER]:
            raise DeviceError(f"{self._link.name} has moved SunSpec model {model}: it will be looked for again")
        return registers


def _walk(link: ModbusLink) -> dict[int, range]:
    """The registers of the first instance of each model in use."""
    places: dict[int, range] = {}
    address = _first_model_address(link)
    while len(places) < len(REGISTERS_READ) and address + HEADER <= ADDRESS_SPACE:
        model, length = _header(link, address)
        place = range(address, address + HEADER + length)
        if model in (END_OF_CHAIN, 0) or place.stop > ADDRESS_SPACE:
            break
        if model in REGISTERS_READ:
            places.setdefault(model, place)
        address = place.stop
    return places


def _header(link: ModbusLink, address: int) -> list[int]:
    try:
        return link.read(address, HEADER)
    except Refusal as refusal:
        if refusal.code != ILLEGAL_ADDRESS:
            raise
        return [END_OF_CHAIN, 0]  # the map ends without its end marker


def _first_model_address(link: ModbusLink) -> int:
    for base in BASE_ADDRESSES:
        try:
            if link.read(base, len(MARKER)) == MARKER:
                return base + len(MARKER)
        except Refusal as refusal:
            if refusal.code in NO_SUCH_DEVICE:
                raise
    raise DeviceError(f"{link.name} has no SunSpec map at 40000, 0 or 50000: check device_id, and enable SunSpec")
