"""Find a SunSpec device's models, which lie in a chain, and read and write their points."""

from dataclasses import dataclass
from time import monotonic, sleep

from adapters.errors import DeviceError
from adapters.gateways.sunspec import points
from adapters.gateways.sunspec.points import AC, CONTROLS, REGISTERS_READ, STORAGE, Point
from adapters.links.modbus import NO_SUCH_DEVICE, ModbusLink, Refusal
from adapters.links.modbus_functions import ILLEGAL_ADDRESS

BASE_ADDRESSES = (40000, 0, 50000)
MARKER = [0x5375, 0x6E53]
END_OF_CHAIN = 0xFFFF
HEADER = 2
ADDRESS_SPACE = 0x10000
LARGEST_SCALE_FACTOR = 10
BASIC_STORAGE = 124
LATEST_READ_BACK_S = 1.0  # some devices show a write only after their next cycle
READ_BACK_PAUSE_S = 0.03
MOVES_POWER = (points.W_SET, points.W_SET_PCT, points.W_SET_MOD, points.W_SET_ENA)


@dataclass(frozen=True)
class Snapshot:
    """A device's models as they were read at one moment. A point that is absent or not implemented is None."""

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
    """The models of one device, found by walking from each model's header to the next.

    On a slow link the walk outlasts a timeout, so it resumes where it stopped, and is kept across reconnects.
    Every read checks the model's header, and a write follows such a read, so models that have moved are noticed.
    """

    def __init__(self, link: ModbusLink) -> None:
        self._link = link
        self._forget()

    @property
    def progress(self) -> int:
        """How far the walk has come. It grows with every model found."""
        return self._next_address or 0

    def read(self, *models: int) -> Snapshot:
        """Read those of these models that the device has."""
        try:
            self._walk()
            registers = {model: self._read_model(model) for model in models if model in self._addresses}
        except Refusal:
            self._forget()  # new firmware may have moved the models
            raise
        return Snapshot(self._link.name, registers)

    def write(self, point: Point, value: int) -> None:
        """Write one point, without reading it back."""
        address = self._addresses[point.model].start + point.offset
        self._link.write(address, point.kind.encode(value), str(point), moves_power=point in MOVES_POWER)

    def write_and_verify(self, values: dict[Point, int]) -> Snapshot:
        """Write points of the controls in order, and give that model once it shows them all. Raises Refusal."""
        for point, value in values.items():
            self.write(point, value)
        gives_up_s = monotonic() + min(LATEST_READ_BACK_S, self._link.time_left_s / 2)
        while True:
            is_last_look = monotonic() >= gives_up_s
            snapshot = self.read(CONTROLS)
            if not (differing := [point for point, value in values.items() if snapshot.get(point) != value]):
                return snapshot
            if is_last_look:
                raise Refusal(
                    f"{self._link.name} does not keep what is written to {differing[0]}: "
                    "check that it allows remote control, and that nothing else controls it"
                )
            sleep(READ_BACK_PAUSE_S)

    def _forget(self) -> None:
        self._addresses: dict[int, range] = {}
        self._next_address: int | None = None

    def _read_model(self, model: int) -> list[int]:
        addresses = self._addresses[model]
        registers = self._link.read(addresses.start, min(len(addresses), REGISTERS_READ[model]))
        if registers[:HEADER] != [model, len(addresses) - HEADER]:
            raise Refusal(f"{self._link.name} has moved SunSpec model {model}: it will be looked for again")
        return registers

    def _walk(self) -> None:
        """Find the first instance of each model in use."""
        if self._next_address is None:
            self._next_address = _first_model_address(self._link)
        while self._next_address + HEADER <= ADDRESS_SPACE and not self._addresses.keys() >= REGISTERS_READ.keys():
            model, length = _header(self._link, self._next_address)
            addresses = range(self._next_address, self._next_address + HEADER + length)
            if model in (END_OF_CHAIN, 0) or addresses.stop > ADDRESS_SPACE:
                self._next_address = ADDRESS_SPACE
            else:
                self._addresses.setdefault(model, addresses)
                self._next_address = addresses.stop
        if missing := [str(model) for model in (AC, CONTROLS, STORAGE) if model not in self._addresses]:
            remedy = 'enable its 700 models, or describe its registers with kind = "modbus"'
            if BASIC_STORAGE in self._addresses:
                remedy = f"its model {BASIC_STORAGE} takes limits and no setpoint, so {remedy}"
            raise Refusal(f"{self._link.name} lacks SunSpec model {', '.join(missing)}: {remedy}")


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
