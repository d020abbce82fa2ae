"""What there is to tell of each transmission: its channel, rate, power and margin."""

from itcp_opt.core.mbps import describe_mbps
from itcp_opt.core.network import Network, channel_name, unit_of
from itcp_opt.core.plan import Entry, transmissions_of
from itcp_opt.verify.sinr import Powers

#: Colours that stay apart for the colour-blind, and from the nulls' vermilion. They recur in turn.
CHANNEL_COLOURS = ("#0072b2", "#009e73", "#aa3377", "#b8860b", "#56b4e9", "#332288")


def channel_colour(channel: int) -> str:
    return CHANNEL_COLOURS[(channel - 1) % len(CHANNEL_COLOURS)]


def channel_label(network: Network, channel: int) -> str:
    """The user's name for a channel. A bare number would not say what it is, and gets "ch"."""
    name = channel_name(network, channel)
    return f"ch {name}" if name.strip("#0123456789.,") == "" else name


def notes_on(network: Network, powers: Powers | None, entry: Entry) -> list[str]:
    """For each link, as in "ch 2, rate 6, 14 dBm, +1.2 dB"; none in the paper's model."""
    columns: list[list[str]] = []
    if network.channels > 1:
        columns.append([channel_label(network, sent.channel) for sent in transmissions_of(entry)])
    if entry.rates and unit_of(network):
        columns.append([f"{describe_mbps(rate)} Mbit/s" for rate in entry.rates])
    elif entry.rates:
        columns.append([f"rate {rate:g}" for rate in entry.rates])
    if powers and entry.backoff_db:
        columns.append([f"{powers.radio.power_dbm - less:g} dBm" for less in entry.backoff_db])
    if powers:
        columns.append([f"{margin:+z.1f} dB" for margin in _margins(powers, entry)])
    return [", ".join(parts) for parts in zip(*columns, strict=True)]


def about_notes(network: Network) -> str:
    """What the notes mean, for a caption."""
    radio, told = network.radio or {}, []
    if network.channels > 1:
        told.append("its channel")
    if "mcs" in radio:
        told.append("its rate")
    if "backoff_db" in radio:
        told.append("its power")
    if radio:
        told.append("by how many dB its SINR passes")
    if len(told) > 1:
        told[-2:] = [" and ".join(told[-2:])]
    return f"An active link shows {', '.join(told)}." if told else ""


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
