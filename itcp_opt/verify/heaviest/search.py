"""Whether some set is heavier than a weight, by whichever of four searches suits the network."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Pair
from itcp_opt.core.plan import Entry
from itcp_opt.runtime.clock import Deadline, Unfinished
from itcp_opt.verify.heaviest import by_conflict, by_link, by_receiver, by_transmitter
from itcp_opt.verify.minislot import Rules, levels_of, steps_of

_MOST_LINKS, _MOST_WEIGHT = 5000, 2**61
_FEW_LINKS = 30  # any search is quick for so many
_FEW_RIVALS = 100  # of a link, on average
_FEW_NULLS = 16  # of a node


def heavier_set(
    rules: Rules,
    weights: Mapping[Pair, int],
    most: int,
    deadline: Deadline,
    downward: bool = False,
    *,
    in_order: bool = False,
) -> list[Pair] | None:
    """Links that can be active together and weigh more than `most`, or None if there are none.

    A weight is that of one step. With `downward`, a link sends from its second node to its first.
    With `in_order`, the links are searched as they are given, which changes only the time.

    Raises:
        Unfinished: the search did not finish, or cannot begin.
    """
    weights = {link: weight for link, weight in weights.items() if weight}
    steps = rules.powers.steps[-1] if rules.powers else 1
    powers = len(rules.powers.radio.backoffs) if rules.powers else 1
    if (everything := sum(weights.values()) * steps * rules.channels) <= most:
        return None
    if len(weights) * powers > _MOST_LINKS or everything > _MOST_WEIGHT:
        raise Unfinished("would be too large")
    if not in_order:
        weights = _heaviest_first(rules, weights, downward)
    if rules.channels == 1:
        return _on_one_channel(rules, weights, most, deadline, downward)[0] or None

    # If no node ran out of radios, each channel would be a problem of its own.
    total, known = 0, dict[frozenset[Pair], int]()
    alone = replace(rules, channels=1, radios=lambda _: 1, pinned={})
    for channel in range(1, rules.channels + 1):
        own = {link: w for link, w in weights.items() if rules.pinned.get(link, channel) == channel}
        if own and frozenset(own) not in known:
            known[frozenset(own)] = _on_one_channel(alone, own, everything, deadline, downward)[1]
        total += known.get(frozenset(own), 0)
    if total <= most:
        return None
    return _among_modes(rules, weights, most, deadline, downward)[0] or None


def _heaviest_first(rules: Rules, weights: Mapping[Pair, int], downward: bool) -> dict[Pair, int]:
    """With adaptive rates and no nulls, each link is followed by all the others of its parent."""
    if not rules.powers or len(rules.powers.steps) == 1:
        return dict(sorted(weights.items(), key=lambda item: -item[1]))
    steps, by_parent = rules.powers.steps_alone, dict[str, list[Pair]]()
    has_nulls = any(rules.dofs(node) > 1 for link in weights for node in link)
    for link in sorted(weights, key=lambda e: -weights[e] * steps(e[::-1] if downward else e)):
        by_parent.setdefault("" if has_nulls else link[1], []).append(link)
    return {link: weights[link] for links in by_parent.values() for link in links}


def _on_one_channel(
    rules: Rules, weights: Mapping[Pair, int], most: int, deadline: Deadline, downward: bool
) -> tuple[list[Pair], int]:
    radio = rules.powers.radio if rules.powers else None
    if not radio and (size := len(weights)) > _FEW_LINKS:
        sent = {link[::-1] if downward else link: weight for link, weight in weights.items()}
        modes = by_link.modes_of(rules, sent)[1]
        rivals = np.count_nonzero(modes.apart) / size - 1
        if rivals <= min(size / 2, _FEW_RIVALS) and not (modes.hits > modes.apart).any():
            least = most if most < sum(weights.values()) else 0  # else its heaviest is wanted
            return by_conflict.heavier_set(modes.apart, weights, least, most, deadline)
    own_receivers = len({parent for _, parent in weights}) == len(weights)
    is_classical = own_receivers and all(rules.dofs(node) == 1 for e in weights for node in e)
    if radio and (len(radio.thresholds) > 1 or len(radio.backoffs) > 1 or is_classical):
        return _among_modes(rules, weights, most, deadline, downward)
    if radio and most < sum(weights.values()):  # nulls alone allow more sets, and are quicker
        nulls_alone = replace(rules, powers=None)
        found = by_receiver.heavier_set(nulls_alone, weights, most, deadline, downward)
        if not found[0]:
            return found
    return by_receiver.heavier_set(rules, weights, most, deadline, downward)


def _among_modes(
    rules: Rules, weights: Mapping[Pair, int], most: int, deadline: Deadline, downward: bool
) -> tuple[list[Pair], int]:
    """The two searches that add interference in floats. The whole-number rule has the last word."""
    sent = {(link[::-1] if downward else link): weight for link, weight in weights.items()}
    named, modes = by_link.modes_of(rules, sent)

    def confirm(picked: Ints, channels: Ints) -> bool:
        links, backoffs = zip(*(named[mode] for mode in picked), strict=True)
        entry = Entry(1, links, (), tuple(channels.tolist()), backoffs)
        weight = sum(sent[link] * n for link, n in zip(links, steps_of(rules, entry), strict=True))
        return weight > most and -1 not in levels_of(rules, entry)

    deadline.check()
    has_beams = rules.powers and rules.powers.radio.beams
    is_plain = rules.channels == 1 and len(modes.steps) > 1 and not has_beams
    has_choices = 2 * len({transmitter for transmitter, _ in sent}) <= len(sent)
    if is_plain and has_choices and 0 < modes.spare.max() < _FEW_NULLS:
        picked, heaviest = by_transmitter.heavier_set(named, modes, most, confirm, deadline)
    else:
        options = by_link.options_of(rules, named, modes)
        picked, heaviest = by_link.heavier_set(modes, options, most, confirm, deadline)
    found = [named[mode][0] for mode in picked]
    return [link[::-1] if downward else link for link in found], heaviest
