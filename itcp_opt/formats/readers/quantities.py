"""Every quantity that is read from a file, with its units, its range and its placeholders."""

import math
from dataclasses import dataclass

from itcp_opt.core import limits
from itcp_opt.formats.readers import units
from itcp_opt.formats.readers.units import Unit, Units


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a column of numbers can hold."""

    name: str
    units: Units
    usual: Unit  #: the unit of its range, and of the network
    least: float
    most: float
    placeholders: tuple[float, ...] = ()  #: what files write for "no value"

    def holds(self, number: float) -> bool:
        """Whether a number in the usual unit is in range."""
        return self.least <= number <= self.most

    @property
    def range(self) -> str:
        return f"{self.least:,.0f} to {self.most:,.0f} {self.usual.name}"


_NO_READING = (0, 999, -999, 9999, -9999, math.inf, -math.inf)
_ANGLES = (units.DEGREES, units.RADIANS, units.E7)

DEMAND = Quantity("demand", (*units.BIT_RATES, units.MINISLOTS), units.MBPS, 0, limits.DEMAND)
CAPACITY = Quantity("capacity", units.BIT_RATES, units.MBPS, 0, 1_000_000, (-1,))
LOSS = Quantity("path loss", (units.DB, units.LINEAR), units.DB, 20, 400, _NO_READING)
GAIN = Quantity("path gain", (units.DB, units.LINEAR), units.DB, -400, -20, _NO_READING)
SIGNAL = Quantity("received power", units.POWERS, units.DBM, -400, 0, (*_NO_READING, 127, 255))
SNR = Quantity("SNR", (units.DB, units.LINEAR), units.DB, -50, 150, _NO_READING)
LENGTH = Quantity("length", units.LENGTHS, units.METRES, -limits.COORDINATE, limits.COORDINATE)
LATITUDE = Quantity("latitude", (*_ANGLES, units.SOUTH), units.DEGREES, -90, 90)
LONGITUDE = Quantity("longitude", (*_ANGLES, units.WEST), units.DEGREES, -180, 180)

#: The quantity of each role of --columns that has one.
QUANTITIES = {
    "uplink": DEMAND,
    "downlink": DEMAND,
    "capacity": CAPACITY,
    "path_loss": LOSS,
    "gain": GAIN,
    "signal": SIGNAL,
    "snr": SNR,
    "x": LENGTH,
    "y": LENGTH,
    "lat": LATITUDE,
    "lon": LONGITUDE,
}
EVERY_UNIT = tuple(dict.fromkeys(unit for q in QUANTITIES.values() for unit in q.units))
