"""A model put together from a topology and traffic, each from a file or from memory."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from netdesign.formats.common.draft import Draft
from netdesign.formats.common.reading import Reading, counted, folded
from netdesign.formats.tables import contents
from netdesign.network.inputs import importing, named_demands, periods, traffic
from netdesign.network.inputs.periods import Traffic
from netdesign.network.parsing import Place
from netdesign.network.parts import Demand, as_plain


class Source(NamedTuple):
    """Data for `build`, and the means to say where a faulty place came from."""

    data: Any
    locate: Callable[[Place], str]


def wanted_with(demands: Any) -> str:
    """What to read from a topology's tables: only its links, if `demands` replace its own."""
    return "network" if demands is None else "links"


def add_table(draft: Draft, kind: str, given: Any, reading: Reading) -> None:
    """Fill a section of `draft` from a table in memory."""
    from netdesign.formats.tables.frames import to_grid

    name = "the links" if kind == "network" else f"the {kind}"
    contents.add(draft, kind, to_grid(given, name), reading)


class Topology(NamedTuple):
    """A model without demands, and its nodes in the order in which a matrix may number them."""

    source: Source
    nodes: Sequence[str]
    demands: Sequence[Demand] = ()  # those that it had, which traffic may name

    def read_traffic(self, given: Any, reading: Reading) -> dict[str, Traffic]:
        """The periods in files or tables."""
        reading.nodes.update(map(folded, self.nodes))
        reading.names.update(named_demands.link_names(self.source.data))
        reading.names.update(demand.name for demand in self.demands)
        return periods.read(given, reading)

    def with_traffic(self, period: Traffic, reading: Reading) -> Source:
        own = self.source
        reading.took_from(periods.place_of(period))
        sections = periods.sections(
            period, own.data, self.nodes, lambda: list(map(as_plain, self.demands)), reading
        )

        def locate(place: Place) -> str:
            is_traffic = place and place[0] in sections
            return periods.locate(period, place) if is_traffic else own.locate(place)

        return Source(own.data | sections, locate)

    def with_busiest(self, offered: Mapping[str, Traffic], reading: Reading) -> Source:
        busiest = periods.busiest(offered, self.source.data.get("classes"), reading)
        return self.with_traffic(busiest, reading)


def split_draft(draft: Draft, given: Any, reading: Reading) -> tuple[Topology, dict[str, Traffic]]:
    """The topology of `draft`, and the periods of the traffic `given`, or else of its own."""
    source = Source(importing.topology(draft, reading), draft.locate)
    for section in (draft.nodes, draft.links, draft.classes):
        if section.entries:
            reading.took_from(section.source)
    if draft.classes.entries:
        source.data["classes"] = draft.classes.entries
    nodes = node_order(draft.declared_nodes(), [end for ends in draft.link_ends() for end in ends])
    topology = Topology(source, nodes)
    if given is None:
        return topology, periods.of_draft(draft, reading)
    offered = topology.read_traffic(given, reading)
    if own := max(len(section.entries) for section in draft.all_demands()):
        reading.note(draft.source, f"the traffic given replaces its own {counted(own, 'demand')}.")
    traffic.classes_to_units(draft, reading)
    return topology, offered


def from_draft(draft: Draft, given: Any, reading: Reading) -> Source:
    """The topology of `draft` with the busiest period of the traffic `given`, or of its own."""
    topology, offered = split_draft(draft, given, reading)
    return topology.with_busiest(offered, reading)


def node_order(declared: Sequence[str], linked: Sequence[str]) -> list[str]:
    """By number, if nodes are numbers; or else as declared; or else as the links mention them."""
    nodes = list(declared if set(linked) <= set(declared) else dict.fromkeys(linked))
    return sorted(nodes, key=float) if all(name.isdecimal() for name in nodes) else nodes
