"""The checker's own sums for the SINR model: in milliwatts, and then in whole numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.core.radio import ROUNDING, TOLERANCE, Channel

_NAMED = 3  # of a link's strongest interferers


@dataclass(frozen=True)
class Powers:
    """What each link of a set hears. Links are (transmitter, receiver)."""

    channel: Channel
    index: Mapping[str, int]
    #: The pairs that need a null, among transmitters and a set of receivers.
    interfering: Callable[[Iterable[str], Set[str]], list[Pair]]

    def parts(self, links: Sequence[Pair]) -> Ints:
        """[i, j]: the whole units of link j's tolerance that link i's transmitter takes."""
        signal, others = self._milliwatts(links)
        noise, threshold = _linear(self.channel.noise_dbm), _linear(self.channel.sinr_db)
        tolerated = np.maximum(signal / threshold - noise, 1e-100 * noise)
        units = np.minimum(others / tolerated, 1) * TOLERANCE
        return ints(np.where(others > 0, np.ceil(units + ROUNDING), 0))

    def failing(self, links: Sequence[Pair]) -> list[int]:
        """The places of the links whose SINR is too low."""
        return list(np.flatnonzero(self.parts(links).sum(axis=0) > TOLERANCE).tolist())

    def margins(self, links: Sequence[Pair]) -> list[float]:
        """The dB by which each link's SINR is above the threshold."""
        signal, others = self._milliwatts(links)
        sinr = signal / (_linear(self.channel.noise_dbm) + others.sum(axis=0))
        return list((10 * np.log10(sinr) - self.channel.sinr_db).tolist())

    def faults(self, links: Sequence[Pair]) -> list[str]:
        """For each failing link, its SINR and its strongest interferers."""
        if not (failing := self.failing(links)):
            return []
        others, margins, needed = (
            self._milliwatts(links)[1],
            self.margins(links),
            self.channel.sinr_db,
        )
        faults = []
        for j in failing:
            loudest = [i for i in np.argsort(-others[:, j], kind="stable")[:_NAMED] if others[i, j]]
            named = (
                f"{quoted(links[i][0])} ({10 * np.log10(others[i, j]):.1f} dBm)" for i in loudest
            )
            shown = min(round(needed + margins[j], 2), needed - 0.01)  # never the threshold itself
            faults.append(
                f"link {quoted(links[j][0])} to {quoted(links[j][1])} has an SINR of {shown:.2f} "
                f"dB and needs {needed:g} dB; it hears {', '.join(named)} most strongly"
            )
        return faults

    def _milliwatts(self, links: Sequence[Pair]) -> tuple[Floats, Floats]:
        """Each link's signal, and [i, j] what adds up at link j from link i's transmitter."""
        rows, columns = (list(dict.fromkeys(link[side] for link in links)) for side in (0, 1))
        row, column = ({node: i for i, node in enumerate(nodes)} for nodes in (rows, columns))
        numbers = (ints([self.index[node] for node in nodes]) for nodes in (rows, columns))
        received = _linear(self.channel.power_dbm - self.channel.loss[np.ix_(*numbers)])
        senders, hearers = ints([row[tx] for tx, _ in links]), ints([column[rx] for _, rx in links])
        signal = received[senders, hearers]
        for tx, rx in self.interfering(rows, set(columns)):
            received[row[tx], column[rx]] = 0
        return signal, received[np.ix_(senders, hearers)] * (senders[:, None] != senders)


def _linear(decibels: float | Floats) -> Floats:
    return np.asarray(np.power(10, np.divide(decibels, 10)))
