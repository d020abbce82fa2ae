"""One direction of a valid plan, with what the figures and the viewer derive from it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from itcp_opt.core.certificate import radios_of
from itcp_opt.core.errors import CheckError, InputError, counted, require_known, some
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, channel_name, tree_faults
from itcp_opt.core.plan import Entry, Plan, Schedule, transmissions_of
from itcp_opt.core.status import describe_mbps, percent
from itcp_opt.planning.explanation import Explanation, explain, links_in_use, ratios_of
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.schedule import airtime_of, schedule_faults
from itcp_opt.verify.sinr import Powers

#: Colours that stay apart for the colour-blind, and from the nulls' vermilion. They recur in turn.
CHANNEL_COLOURS = ("#0072b2", "#009e73", "#aa3377", "#b8860b", "#56b4e9", "#332288")


@dataclass(frozen=True)
class Subframe:
    """What there is to show of one direction of a plan that is known to be valid."""

    network: Network
    plan: Plan
    direction: Direction
    verdicts: Mapping[str, str] | None = None  #: the checker's, as in `explain`
    name: str = "Plan"
    outdone: str = ""  #: as in `explain`

    @property
    def schedule(self) -> Schedule:
        return self.plan.schedules[self.direction]

    @property
    def minislots(self) -> int:
        return self.network.minislots(self.direction)

    @property
    def in_mbps(self) -> bool:
        return self.schedule.allocation_mbps is not None

    @property
    def caveats(self) -> list[str]:
        return list(dict.fromkeys((*self.network.caveats, *self.plan.caveats)))

    @cached_property
    def explanation(self) -> Explanation:
        return explain(self.network, self.plan, self.direction, self.verdicts, self.outdone)

    @cached_property
    def ratios(self) -> Mapping[str, Fraction]:
        return ratios_of(self.network, self.plan, self.direction)

    @cached_property
    def spans(self) -> list[tuple[int, int, Entry]]:
        """Each entry after the minislots that have passed before it, and at its end."""
        entries = [entry for entry in self.schedule.entries if entry.minislots]
        ends = accumulate(entry.minislots for entry in entries)
        return [(end - one.minislots, end, one) for end, one in zip(ends, entries, strict=True)]

    @cached_property
    def loads(self) -> dict[Pair, int]:
        """By link in use, as (station, next node): the minislots that its traffic takes."""
        in_use = links_in_use(self.plan, self.direction)
        if not self.plan.tree:
            return {link: self._active[link].total() for link in in_use}
        airtime = airtime_of(self.network, self.plan.tree, self.direction, self.schedule)
        return {link: airtime[link[0]] for link in in_use}

    @cached_property
    def busy(self) -> Mapping[str, Mapping[int, Fraction]]:
        """By node and channel, the loads of its links. Each is divided as its minislots are."""
        busy = {node.id: defaultdict[int, Fraction](Fraction) for node in self.network.nodes}
        for link, load in self.loads.items():
            for channel, minislots in (active := self._active[link]).items():
                for node in link:
                    busy[node][channel] += Fraction(load * minislots, active.total())
        return busy

    @cached_property
    def _active(self) -> Mapping[Pair, Counter[int]]:
        active = defaultdict[Pair, Counter[int]](Counter)
        for *_, entry in self.spans:
            for tx, rx, channel, _ in transmissions_of(entry):
                active[self.upward((tx, rx))][channel] += entry.minislots
        return active

    def is_verified(self, bound: str) -> bool:
        """Whether the checker has verified the bound with this key."""
        return self.verdicts is not None and self.verdicts[bound] == "verified"

    def notes_on(self, entry: Entry) -> list[str]:
        """For each link, as in "ch 2, rate 6, 14 dBm, +1.2 dB"; none in the paper's model."""
        network, powers, columns = self.network, self._powers, list[list[str]]()
        if network.channels > 1:
            columns.append([channel_label(network, one.channel) for one in transmissions_of(entry)])
        if entry.rates and self.in_mbps:
            columns.append([f"{describe_mbps(rate)} Mbit/s" for rate in entry.rates])
        elif entry.rates:
            columns.append([f"rate {rate:g}" for rate in entry.rates])
        if powers and entry.backoff_db:
            columns.append([f"{powers.radio.power_dbm - less:g} dBm" for less in entry.backoff_db])
        if powers:
            columns.append([f"{margin:+z.1f} dB" for margin in _margins(powers, entry)])
        return [", ".join(parts) for parts in zip(*columns, strict=True)]

    @cached_property
    def _powers(self) -> Powers | None:
        return Rules.of(self.network).powers

    def describe_load(self, load: int) -> str:
        """A link's load: in minislots, or in Mbit/s as its share of the time."""
        return self._airtime(load, 1) if self.in_mbps else f"load {load:,}"

    def describe_busy(self, node: str) -> str:
        """How much of its radios' time a node's traffic takes, and of that of the busiest."""
        loads, radios = self.busy[node], radios_of(self.network, [node])
        busy = round(sum(loads.values()))
        if radios == 1:
            return self._airtime(busy, 1)
        text = f"{self._airtime(busy, radios)} of its {radios} radios"
        if (most := round(max(loads.values(), default=0))) * radios > busy:
            name = channel_label(self.network, max(loads, key=loads.__getitem__))
            text += f", and {self._airtime(most, 1)} of the busiest, on {name}"
        return text

    def _airtime(self, load: int, radios: int) -> str:
        if self.in_mbps:
            return f"{percent(Fraction(load, max(1, radios * self.minislots)))} of the airtime"
        if radios > 1:
            return f"{load:,} of the {radios} × {self.minislots:,} minislots"
        return f"{load:,} of {counted(self.minislots, 'minislot')}"

    @property
    def wires(self) -> list[Pair]:
        """The links in use that are wired."""
        wired = set(map(frozenset, self.network.wired))
        return [link for link in self.loads if frozenset(link) in wired]

    def upward(self, link: Pair) -> Pair:
        """A link from transmitter to receiver, as (station, next node toward a gateway)."""
        return link if self.direction == "uplink" else (link[1], link[0])


def checked_subframe(network: Network, plan: Plan, direction: str | None) -> Subframe:
    """The direction asked for, or else the plan's first, once it has passed the checker."""
    if direction is not None:
        require_known("direction", direction, DIRECTIONS)
    chosen = next((d for d in plan.schedules if direction in (d, None)), None)
    if chosen is None:
        raise InputError(
            f"the plan has no {direction or 'schedule'}. Plan that direction, or draw the other."
        )
    faults = [] if plan.scope == "multipath" else tree_faults(network, plan.tree)
    schedule = plan.schedules[chosen]
    if faults := faults or schedule_faults(network, plan.tree, chosen, schedule, plan.scope):
        raise CheckError(misfit(network, plan, faults))
    return Subframe(network, plan, chosen)


def misfit(network: Network, plan: Plan, faults: Sequence[str]) -> str:
    """Why a plan cannot be drawn. The usual cause is a network that was read with other options."""
    advice = "Read it with the same files and options as when the plan was made."
    if other := _difference(network, plan):
        return f"The network differs from the one that the plan was made for: {other}. {advice}"
    return (
        f"The plan does not fit this network, so either the network differs or the plan was "
        f"changed. {advice} It has {counted(len(faults), 'violation')}: {'; '.join(faults[:3])}"
    )


def _difference(network: Network, plan: Plan) -> str | None:
    """What a plan shows of its own network, and this one has not."""
    for direction, schedule in plan.schedules.items():
        stations, entries = network.demands(direction), schedule.entries
        if others := [station for station in schedule.allocation if station not in stations]:
            return f"it has no station {some(others)}"
        if plan.tree and (unplanned := [one for one in stations if one not in plan.tree]):
            return f"the plan has no station {some(unplanned)}"
        if (length := sum(entry.minislots for entry in entries)) > network.minislots(direction):
            return f"its {direction} has fewer minislots than the plan's {length:,}"
        if (used := max((c for e in entries for c in e.channels), default=1)) > network.channels:
            return f"it has {counted(network.channels, 'channel')}, and the plan uses {used}"
    return None


def colour_range(ratios: Iterable[Fraction]) -> tuple[Fraction, Fraction]:
    """The ends of the colour scale: those of the stations, so that the worst served stand out.

    Where they are less than a twentieth apart, it would magnify rounding, and is 0 to 1.
    """
    values = set(ratios) or {Fraction(0)}
    least, most = min(values), max(values)
    return (least, most) if most - least > most / 20 else (Fraction(0), Fraction(1))


def channel_colour(channel: int) -> str:
    return CHANNEL_COLOURS[(channel - 1) % len(CHANNEL_COLOURS)]


def channel_label(network: Network, channel: int) -> str:
    """The user's name for a channel. A bare number would not say what it is, and gets "ch"."""
    name = channel_name(network.channel_names, channel)
    return f"ch {name}" if name.strip("#0123456789.,") == "" else name


def about_notes(network: Network) -> str:
    """What the notes mean, for a caption."""
    radio = network.radio or {}
    parts = {
        "its channel": network.channels > 1,
        "its rate": "mcs" in radio,
        "its power": "backoff_db" in radio,
        "by how many dB its SINR passes": radio,
    }
    told = [part for part, shown in parts.items() if shown]
    told[-2:] = [" and ".join(told[-2:])]
    return f"An active link shows {', '.join(told)}." if told[0] else ""


def _margins(powers: Powers, entry: Entry) -> list[float]:
    """How far each transmission's SINR is above the threshold for its rate."""
    sent, radio = transmissions_of(entry), powers.radio
    margins = [0.0] * len(sent)
    for channel in {one.channel for one in sent}:
        places = [i for i, one in enumerate(sent) if one.channel == channel]
        links, backoffs = [entry.links[i] for i in places], [sent[i].backoff_db for i in places]
        for i, margin in zip(places, powers.margins(links, backoffs), strict=True):
            margins[i] = margin
    for i, rate in enumerate(entry.rates):
        rows = zip(radio.thresholds, radio.rates, strict=True)
        margins[i] -= min(sinr for sinr, most in rows if most >= rate) - radio.thresholds[0]
    return margins
