"""Upper limits on input, so that absurd sizes are refused before memory is spent."""

import math
from numbers import Integral, Real

from itcp_opt.core.errors import InputError, quoted

NODES = 50_000
RADIO_NODES = 3000  # with a radio, which takes tables of nodes × nodes
LINKS = 5_000_000
INTERFERING_PAIRS = 25_000_000
MINISLOTS = 100_000  # in one subframe
DEMAND = 1_000_000  # of one station, in one direction
DOFS = 1_000_000
RATE = 1_000_000  # units of demand in one minislot
CHANNELS = 1024  # and so many radios at a node
NODE_CHANNELS = 5_000_000  # nodes × channels
MCS_ROWS = 64
POWER_LEVELS = 32
TRANSMISSIONS = 20_000_000  # links × channels × power levels
PRIORITY = 1000
MBPS = 1e9
COORDINATE = 1e12  # metres
LOSS_DB = (20, 400)  # a number outside this range is no path loss in dB


def whole(value: object, what: str, least: int, most: int) -> int:
    """Return `value` as an int, or refuse it in a message that names `what`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {_shown(value)}.")
    if int(value) > most:
        raise InputError(f"{what} is above the limit of {most:,}.")
    return int(value)


def finite(value: object, what: str, least: float, most: float) -> float:
    """Return `value` as a number between `least` and `most`, or refuse it."""
    if not isinstance(value, bool) and isinstance(value, Real):
        number = int(value) if isinstance(value, Integral) else float(value)
        if least <= number <= most and math.isfinite(number):
            return number
    raise InputError(f"{what} must be a number from {least:g} to {most:g}, not {_shown(value)}.")


def _shown(value: object) -> str:
    return f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)


def require_readable(version: object, newest: int) -> None:
    """Refuse a file whose format version is higher than `newest`."""
    if (number := whole(version, "version", 1, 2**63)) > newest:
        raise InputError(
            f"it has version {number}, newer than version {newest}, the highest that "
            "this program reads. Upgrade itcp-opt."
        )


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"too many {what}: the limit is {limit:,}.")
