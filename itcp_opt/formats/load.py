"""The one door through which every network comes in."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from itcp_opt.core.network import Network
from itcp_opt.core.node import as_id
from itcp_opt.formats.detect import name_of, read_draft
from itcp_opt.formats.readers.options import AUTO, ColumnChoice, Conditions, read_options
from itcp_opt.formats.text.files import FilePath, blaming
from itcp_opt.formats.tidying.account import accounting
from itcp_opt.formats.tidying.complete import complete

if TYPE_CHECKING:
    import networkx


def load_network(
    source: "str | os.PathLike[str] | Mapping[str, Any] | networkx.Graph[Any] | Network",
    *,
    gateway: str | int | Iterable[str | int] | None = None,
    dofs: int | None = None,
    minislots: int | Literal["auto"] | None = None,
    transmission_range: float | None = None,
    interference_range: float | None = None,
    interference_hops: int | None = None,
    uplink_demand: int | None = None,
    downlink_demand: int | None = None,
    links: FilePath | Sequence[FilePath] | None = None,
    link_filter: Conditions | None = None,
    node_filter: Conditions | None = None,
    drop_unreachable: bool = False,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    wired: Conditions | None = None,
    rate: int | None = None,
    radio: Mapping[str, Any] | str | None = None,
    capacity: float | None = None,
    channels: int | None = None,
    radios: int | None = None,
    interference: Literal["none"] | None = None,
) -> Network:
    """Read a network from a file of any supported format, a JSON document or a networkx graph.

    An option overrides the source. What neither gives is filled with the paper's settings. An
    account of how the source was read is logged as a warning on the "itcp_opt" logger.

    >>> sites = {"nodes": [{"id": "bs", "x": 0, "y": 0}, {"id": "mill", "x": 700, "y": 250}]}
    >>> load_network(sites, gateway="bs", transmission_range=1000)
    Network: 2 nodes, 1 link, K = 3, 341 uplink and 683 downlink minislots

    Args:
        source: a path, "library:NAME", a parsed JSON document, a networkx graph, or a network to
            apply options to.
        gateway: the id of the gateway, or a list of several.
        dofs: the DOFs of every antenna, the paper's K.
        minislots: the length of the frame, which is split in proportion to total demand;
            or "auto", for the shortest that serves every station.
        transmission_range: link all pairs at most this many metres apart. Together with `links`
            or `link_filter`, keep only those of the chosen links that are this short.
        interference_range: pairs at most this many metres apart interfere.
        interference_hops: pairs at most this many links apart interfere.
        uplink_demand: give every station this uplink demand, in minislots per frame.
        downlink_demand: the same for the downlink.
        links: a file of links, or several, which replace those of the source.
        link_filter: the links to keep, as "los=true" or "loss<100", a list of such, or
            {"los": True}.
        node_filter: the nodes to keep, in the same form.
        drop_unreachable: leave out the stations that cannot reach the gateway.
        columns: which column or attribute holds what, as "id=Site,lat=Y,lon=X" or a mapping; for
            a table without a header, the roles in order, as "id,lat,lon". A unit may follow a
            column, as in "downlink=Download:Mbit/s".
        encoding: the encoding of text that has no byte-order mark, such as "cp1251".
        wired: the links that are wired, by any of some conditions as in `link_filter`; or "none".
        rate: give every radio link this rate, in units of demand per minislot.
        radio: keys of the SINR model to set, such as {"sinr_db": 6}; {} for the defaults, or
            "none" to remove it.
        capacity: the Mbit/s of the radio links that have no capacity, for demands in Mbit/s.
        channels: how many channels there are.
        radios: on how many channels every node can be active at once.
        interference: "none", so that no pair needs a null.

    Raises:
        InputError: the source is not a usable network. The message says where and what to do.
    """
    options = read_options(locals())
    with accounting(name_of(source)) as made:
        draft = read_draft(source, options)
        if isinstance(gateway, tuple) and any(node.id == as_id(gateway) for node in draft.nodes):
            options = replace(options, gateways=(as_id(gateway),))  # networkx allows tuples as ids
        with blaming(name_of(source)):
            made.append(network := complete(draft, options))
    if minislots == AUTO:
        from itcp_opt.planning.frame import with_serving_frame

        network = with_serving_frame(network)
    return network
