"""The checker's own sums for the SINR model: in milliwatts, and then in whole numbers."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.core.propagation import ROUNDING, TOLERANCE, Propagation
from itcp_opt.core.radio import SLACK_DB

_NAMED = 3  # of a link's strongest interferers
_REMEMBERED = 20_000  # sets of one channel


@dataclass(frozen=True)
class Powers:
    """What each link of a set hears, on one channel.

    Links are (transmitter, receiver). They send at full power, unless `backoffs` run beside them.
    """

    radio: Propagation
    index: Mapping[str, int]
    #: The pairs that need a null, among transmitters and a set of receivers.
    interfering: Callable[[Iterable[str], Set[str]], list[Pair]]

    @cached_property
    def step(self) -> Fraction | None:
        """With adaptive rates, the greatest number that divides them all."""
        rates = [Fraction(repr(rate)) for rate in self.radio.rates]
        whole = math.lcm(*(rate.denominator for rate in rates))
        return Fraction(math.gcd(*(int(rate * whole) for rate in rates)), whole) if rates else None

    @cached_property
    def steps(self) -> list[int]:
        """What a transmission makes at each threshold."""
        step = self.step
        return [int(Fraction(repr(rate)) / step) for rate in self.radio.rates] if step else [1]

    def steps_alone(self, link: Pair) -> int:
        """What a link makes at full power, while nothing else is active."""
        loss = self.radio.loss[self.index[link[0]], self.index[link[1]]]
        sinr = self.radio.power_dbm - loss - self.radio.noise_dbm + SLACK_DB
        rows = zip(self.radio.thresholds, self.steps, strict=True)
        return max((steps for threshold, steps in rows if threshold <= sinr), default=self.steps[0])

    def tolerated(self, signal: Floats) -> Floats:
        """[threshold, link]: the milliwatts of interference that a signal bears; -1 if too weak."""
        noise, thresholds = _linear(self.radio.noise_dbm), _linear(np.array(self.radio.thresholds))
        room = signal / thresholds[:, None]
        strong_enough = room * _linear(2 * SLACK_DB) >= noise
        return np.where(strong_enough, np.maximum(room - noise, 1e-100 * noise), -1)

    def parts(self, links: Sequence[Pair]) -> Ints:
        """[i, j]: the whole units of link j's tolerance that link i's transmitter takes."""
        signal, others = self.milliwatts(links)
        return _parts(others, self.tolerated(signal)[0])

    def levels(self, links: Sequence[Pair], backoffs: Sequence[float] = ()) -> list[int]:
        """For each link, the place of the highest threshold that it keeps, or -1."""
        return list(self._remembered_levels(tuple(map(tuple, links)), tuple(backoffs)))

    @cached_property
    def _remembered_levels(self) -> Callable[..., tuple[int, ...]]:
        """Sets are asked about again, and often differ from others on one channel only."""
        return lru_cache(_REMEMBERED)(self._levels)

    def _levels(self, links: Sequence[Pair], backoffs: Sequence[float]) -> tuple[int, ...]:
        signal, others = self.milliwatts(links, backoffs)
        tolerated, places = self.tolerated(signal), np.arange(len(links))
        level = np.full(len(links), -1)
        for bit in reversed(range(len(tolerated).bit_length())):  # a binary search
            higher = np.minimum(level + 2**bit, len(tolerated) - 1)
            bears = tolerated[higher, places]
            keeps = (bears > 0) & (_parts(others, bears).sum(axis=0) <= TOLERANCE)
            level = np.where(keeps, higher, level)
        return tuple(level.tolist())

    def margins(self, links: Sequence[Pair], backoffs: Sequence[float] = ()) -> list[float]:
        """The dB by which each link's SINR is above the lowest threshold."""
        signal, others = self.milliwatts(links, backoffs)
        sinr = signal / (_linear(self.radio.noise_dbm) + others.sum(axis=0))
        return list((10 * np.log10(sinr) - self.radio.thresholds[0]).tolist())

    def faults(self, links: Sequence[Pair], backoffs: Sequence[float] = ()) -> list[str]:
        """For each failing link, its SINR and its strongest interferers."""
        failing = [j for j, level in enumerate(self.levels(links, backoffs)) if level < 0]
        if not failing:
            return []
        others, margins = self.milliwatts(links, backoffs)[1], self.margins(links, backoffs)
        needed, faults = self.radio.thresholds[0], []
        for j in failing:
            loudest = [i for i in np.argsort(-others[:, j], kind="stable")[:_NAMED] if others[i, j]]
            named = (
                f"{quoted(links[i][0])} ({10 * np.log10(others[i, j]):.1f} dBm)" for i in loudest
            )
            cause = f"it hears {', '.join(named)} most strongly" if loudest else "it is too quiet"
            shown = min(round(needed + margins[j], 2), needed - 0.01)  # never the threshold itself
            faults.append(
                f"link {quoted(links[j][0])} to {quoted(links[j][1])} has an SINR of {shown:.2f} "
                f"dB and needs {needed:g} dB; {cause}"
            )
        return faults

    def milliwatts(
        self, links: Sequence[Pair], backoffs: Sequence[float] = ()
    ) -> tuple[Floats, Floats]:
        """Each link's signal, and [i, j] what adds up at link j from link i's transmitter."""
        rows, columns = (list(dict.fromkeys(link[side] for link in links)) for side in (0, 1))
        row, column = ({node: i for i, node in enumerate(nodes)} for nodes in (rows, columns))
        numbers = (ints([self.index[node] for node in nodes]) for nodes in (rows, columns))
        received = _linear(self.radio.power_dbm - self.radio.loss[np.ix_(*numbers)])
        senders, hearers = ints([row[tx] for tx, _ in links]), ints([column[rx] for _, rx in links])
        signal = received[senders, hearers]
        for tx, rx in self.interfering(rows, set(columns)):
            received[row[tx], column[rx]] = 0
        others = received[np.ix_(senders, hearers)] * (senders[:, None] != senders)
        if self.radio.beams:
            others *= _linear(-self.radio.beams.side_lobe_db) ** self._side_lobes(links)
        if backoffs:
            lowered = _linear(-np.array(backoffs, float))
            signal, others = signal * lowered, others * lowered[:, None]
        return signal, others

    def _side_lobes(self, links: Sequence[Pair]) -> Ints:
        """[i, j]: how many of link i's transmitter and link j's receiver look past each other."""
        assert self.radio.beams
        half_width, _, bearing = self.radio.beams
        tx, rx = (ints([self.index[link[side]] for link in links]) for side in (0, 1))

        def looks_past(node: Ints, aim: Ints, others: Ints) -> Ints:
            turn = bearing[np.ix_(node, others)] - bearing[node, aim][:, None]
            return ints(abs((turn + 180) % 360 - 180) > half_width)

        return looks_past(tx, rx, rx) + looks_past(rx, tx, tx).T


def _parts(others: Floats, tolerated: Floats) -> Ints:
    units = np.minimum(others / abs(tolerated), 1) * TOLERANCE
    return ints(np.where(others > 0, np.ceil(units + ROUNDING), 0))


def _linear(decibels: float | Floats) -> Floats:
    return np.asarray(np.power(10, np.divide(decibels, 10)))
