"""The `Network`: one immutable description that every method takes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate
from operator import mul
from typing import TYPE_CHECKING, Any, TypeVar

from netdesign import showing, values
from netdesign.argument_types import FilePath, ForEach, Links, Matrix, Period, Probability, Table
from netdesign.errors import ModelError, TooLargeError, require_choice, suggestion
from netdesign.formats import model_file
from netdesign.formats.common.reading import Reading
from netdesign.network import bandwidths, callers, parts
from netdesign.network.arrays import Arrays, to_arrays
from netdesign.network.checks import check_callers, complete
from netdesign.network.inputs import cautions, constructors, options, sources, traffic
from netdesign.network.inputs.origin import Origin
from netdesign.network.parsing import Fault, Place, parse
from netdesign.network.routing import kept_routes
from netdesign.network.routing.routes import Route, resolve_routes
from netdesign.network.spectrum import check_fibres

if TYPE_CHECKING:
    import networkx as nx

Part = TypeVar("Part", parts.Link, parts.Demand)


@dataclass(frozen=True, repr=False)
class Network:
    """Links, the demands offered to them, and the rules that admit and route calls.

    Make one with `netdesign.load` or a `from_*` method. It is immutable, and the `with_*` methods
    return changed copies. A mapping by name that is given to one of them may be a Series, and may
    leave some links or demands as they are.

    Attributes
    ----------
    notes : tuple of str
        What was assumed or set aside in reading it.

    Examples
    --------
    >>> import netdesign as nd
    >>> network = nd.load("example:triangle")
    >>> network.link_names
    ('AB', 'BC', 'AC')
    """

    _model: parts.Model
    _routes: tuple[tuple[Route, ...], ...] = field(compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what reading assumed or dropped
    _origin: Origin = field(default_factory=Origin, compare=False)

    @classmethod
    def from_dict(cls, model: Mapping[str, Any]) -> "Network":
        """Build a network from the structure of a model file.

        Parameters
        ----------
        model : mapping
            With the keys of a model file, of which only `links` is required.

        Returns
        -------
        Network
            The checked network, with its routes generated.

        Raises
        ------
        ModelError
            If a key or a value is wrong. The message names it.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> network.link_names
        ('L',)
        """
        return build(model)

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.Graph",
        demands: Period | None = None,
        *,
        columns: Mapping[str, str] | None = None,
        capacity_unit: float | None = None,
    ) -> "Network":
        """Build a network with a link for each edge of a graph.

        Parameters
        ----------
        graph : networkx.Graph
            Of any kind. The edges' attributes are named like a link's keys.
        demands : optional
            As for `with_traffic`.
        columns : mapping, optional
            Other names of attributes, like `{"capacity": "trunks"}`.
        capacity_unit : float, optional
            How much of the graph's capacity makes one unit.

        Returns
        -------
        Network
            One-way if the graph is directed.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd, networkx as nx
        >>> len(nd.Network.from_networkx(nx.cycle_graph(5)).links)
        5
        """
        reading = options.reading_with(columns=columns, capacity_unit=capacity_unit)
        draft = constructors.graph_draft(graph, reading)
        return build_noted(sources.from_draft(draft, demands, reading), reading)

    @classmethod
    def from_tables(
        cls,
        links: Links,
        demands: Period | None = None,
        *,
        nodes: Table | None = None,
        classes: Table | None = None,
        directed: bool | None = None,
        columns: Mapping[str, str] | None = None,
        capacity_unit: float | None = None,
    ) -> "Network":
        """Build a network from tables whose columns are the model's keys.

        Parameters
        ----------
        links : DataFrame, path or networkx.Graph
            A row for each link, with `source` and `target` for its ends.
        demands : optional
            As for `with_traffic`.
        nodes, classes : DataFrame or path, optional
            The nodes' positions, and the classes of call.
        directed, columns, capacity_unit : optional
            As for `load`.

        Returns
        -------
        Network
            The checked network, with its routes generated.

        Raises
        ------
        ModelError
            If a column is missing, or a value is wrong. The message names the row.

        Examples
        --------
        >>> import netdesign as nd, pandas as pd
        >>> links = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"]})
        >>> nd.Network.from_tables(links, {("A", "C"): 9}).routes
        {'A-C': [['A-B', 'B-C']]}
        """
        reading = options.reading_with(
            directed=directed, columns=columns, capacity_unit=capacity_unit
        )
        tables = {"links": links, "nodes": nodes, "classes": classes}
        draft = constructors.tables_draft(tables, sources.wanted_with(demands), reading)
        return build_noted(sources.from_draft(draft, demands, reading), reading)

    @classmethod
    def from_matrix(
        cls,
        matrix: Matrix,
        load: ForEach[float] | None = None,
        capacity: ForEach[int] | None = None,
        *,
        links: Links | None = None,
        directed: bool | None = None,
    ) -> "Network":
        """Build a network from a traffic matrix, or from a matrix of links by demands.

        Parameters
        ----------
        matrix : DataFrame or array
            The erlangs from each node to each other. But with `load`, it has a row for each link
            and a column for each demand, and holds the units that a call takes.
        load : float or sequence, optional
            Each demand's erlangs.
        capacity : int, sequence or mapping, optional
            As for `with_capacity`.
        links : DataFrame, path or networkx.Graph, optional
            What a traffic matrix is offered to; by default a full mesh.
        directed : bool, optional
            Whether those links are one-way.

        Returns
        -------
        Network
            The checked network.

        Raises
        ------
        ModelError
            If the shapes do not agree, or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.Network.from_matrix([[1, 1], [0, 1]], load=[12, 9]).arrays.load.tolist()
        [12.0, 9.0]
        """
        if load is not None:
            if links is not None or directed is not None:
                raise ModelError(
                    "With load, the matrix's rows are the links. Drop load, or links and directed."
                )
            network = build(constructors.incidence(matrix)).with_load(load)
        elif links is not None:
            network = cls.from_tables(links, constructors.labelled(matrix), directed=directed)
        else:
            reading = options.reading_with(directed=directed)
            network = build_noted(constructors.full_mesh(matrix, reading), reading)
        return network if capacity is None else network.with_capacity(capacity)

    def to_dict(self) -> dict[str, Any]:
        """The structure of the model file. Defaults and generated routes are left out.

        Returns
        -------
        dict
            Plain data, which `from_dict` makes into an equal network.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> nd.Network.from_dict(network.to_dict()) == network
        True
        """
        return {"format": parts.FORMAT, **parts.as_plain(self._model)}

    def save(self, path: FilePath) -> None:
        """Write the model file. A failed write leaves any old file as it was.

        Parameters
        ----------
        path : path
            Ends in .yaml or .json.

        Raises
        ------
        ModelError
            If the extension is another, or the file cannot be written.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.save("triangle.yaml")
        >>> nd.load("triangle.yaml") == network
        True
        """
        model_file.write(self.to_dict(), path)

    @property
    def name(self) -> str | None:
        """The model's name, if it has one."""
        return self._model.name

    @property
    def directed(self) -> bool:
        """Whether links are one-way."""
        return self._model.directed

    @property
    def classes(self) -> tuple[parts.CallClass, ...]:
        """The classes of call, with the keys of the model file as attributes."""
        return self._model.classes

    @property
    def links(self) -> tuple[parts.Link, ...]:
        """The links, with the keys of the model file as attributes."""
        return self._model.links

    @property
    def demands(self) -> tuple[parts.Demand, ...]:
        """The demands, with the keys of the model file as attributes."""
        return self._model.demands

    @property
    def routing(self) -> parts.Routing:
        """The `routing` section of the model."""
        return self._model.routing

    @property
    def reservation(self) -> parts.Reservation:
        """The `reservation` section of the model."""
        return self._model.reservation

    @property
    def limits(self) -> tuple[parts.Limit, ...]:
        """The limits on calls in progress."""
        return self._model.limits

    @property
    def data(self) -> parts.Data:
        """The `data` section of the model, which has any queues of packets."""
        return self._model.data

    @property
    def cell(self) -> parts.Cell | None:
        """The `cell` section of a model with ATM sources."""
        return self._model.cell

    @property
    def spectrum(self) -> parts.Spectrum | None:
        """The `spectrum` section of an optical model."""
        return self._model.spectrum

    @cached_property
    def warning(self) -> str | None:
        """Why a bandwidth that was derived from a source may not meet its cell-level targets."""
        return bandwidths.warning(self._model, self.arrays)

    @cached_property
    def class_names(self) -> tuple[str, ...]:
        """The classes' names, in model order."""
        return tuple(call_class.name for call_class in self.classes)

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """The links' names, in model order."""
        return tuple(link.name for link in self.links)

    @cached_property
    def demand_names(self) -> tuple[str, ...]:
        """The demands' names, in model order."""
        return tuple(demand.name for demand in self.demands)

    @property
    def nodes(self) -> tuple[str, ...]:
        """The ends of the links, in order of first mention."""
        return tuple(dict.fromkeys(node for link in self.links for node in link.ends or ()))

    @property
    def positions(self) -> dict[str, tuple[float, float]]:
        """Longitude and latitude (or x and y) of the nodes that have them."""
        return {node.name: node.position for node in self._model.nodes}

    @property
    def routes(self) -> dict[str, list[list[str]]]:
        """Each demand's routes as link names, the generated ones too."""
        return {
            name: [[self.link_names[link] for link in route] for route in own]
            for name, own in zip(self.demand_names, self._routes, strict=True)
        }

    @cached_property
    def arrays(self) -> Arrays:
        """The model as read-only arrays, such as `load` and `capacity`, in model order."""
        return to_arrays(self._model, self._routes, vars(self).get("_entries"))

    def with_capacity(self, capacity: ForEach[int]) -> "Network":
        """A copy with other link capacities.

        Parameters
        ----------
        capacity : int, sequence or mapping
            Whole units. One for all, a sequence in model order, or a mapping by name.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_capacity({"BC": 40}).links[1].capacity
        40
        """
        changed = self._with(links=_changed(self.links, "link", "capacity", capacity, values.units))
        try:
            check_fibres(changed._model)
        except Fault as fault:
            raise _error(fault, "") from None
        return changed

    def with_load(self, load: ForEach[float]) -> "Network":
        """A copy with other demand loads.

        Parameters
        ----------
        load : float, sequence or mapping
            Erlangs. One for all, a sequence in model order, or a mapping by name.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_load(5).demands[0].load
        5.0
        """
        demands = _changed(self.demands, "demand", "load", load, values.amount)
        return self._with_demands(demands)._from(self._origin.with_own_loads())

    def with_callers(self, **keys: ForEach[Probability | None]) -> "Network":
        """A copy whose callers redial, are few, or come in bursts.

        Parameters
        ----------
        **keys : float, str, sequence or mapping
            Any of `retry`, `retry_delay`, `sources` and `peakedness`, as in the model file. One for
            all, a sequence in model order, or a mapping by name. None puts a key back to Poisson
            traffic.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_callers(retry="70%").demands[0].retry
        0.7
        """
        demands = self.demands
        for key, given in keys.items():
            require_choice("A key of with_callers", key, callers.KEYS)
            demands = _changed(demands, "demand", key, given, partial(callers.read, key))
        return self._with_demands(demands)

    def _as_poisson(self) -> "Network":
        return self if self.arrays.poisson else self.with_callers(**callers.POISSON)

    def _with_demands(self, demands: tuple[parts.Demand, ...]) -> "Network":
        try:
            for demand in demands:
                check_callers((), demand)
        except Fault as fault:
            raise _error(fault, "") from None
        return self._with(demands=demands)

    def with_scale(self, scale: float) -> "Network":
        """A copy with every load multiplied.

        Parameters
        ----------
        scale : float
            The factor.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If the factor is negative, or is not a number.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> network.with_scale(1.5).demands[0].load
        3.0
        """
        factor = values.argument("scale", scale, values.amount)
        scaled = self.with_load([demand.load * factor for demand in self.demands])
        return scaled._from(self._origin._replace(scale=self._origin.scale * factor))

    def with_max_blocking(self, max_blocking: ForEach[Probability | None]) -> "Network":
        """A copy with other blocking targets.

        Parameters
        ----------
        max_blocking : float, str, sequence or mapping
            One for all, a sequence in model order, or a mapping by name. None removes a target.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_max_blocking("2%").demands[0].max_blocking
        0.02
        """
        targets = _changed(
            self.demands,
            "demand",
            "max_blocking",
            max_blocking,
            lambda value: None if value is None else values.target(value),
        )
        return self._with(demands=targets)

    def with_routing(self, policy: str, **options: str | float | None) -> "Network":
        """A copy with another `routing` section, and its routes generated again.

        Parameters
        ----------
        policy : {"fixed", "sequential", "least-loaded", "least-cost"}
            How a call chooses among its routes.
        **options
            Other keys of that section, like `paths`. `keep_routes` stays, unless it is given.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a key or a value is wrong, or a demand is left without a route.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_routing("least-loaded", paths=2).routing.paths
        2
        """
        section = {"policy": policy, "keep_routes": self.routing.keep_routes, **options}
        return self._with_section("routing", section, reroute=True)

    def with_spectrum(self, **changes: object) -> "Network":
        """A copy with some keys of the `spectrum` section changed, or with one if it had none.

        Parameters
        ----------
        **changes
            Any of `slots`, `guard`, `assignment`, `converters` and `modulations`.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a key or a value is wrong, or a demand is left without a route.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_spectrum(guard=1).spectrum.assignment
        'first-fit'
        """
        section = {**parts.as_plain(self.spectrum or parts.Spectrum()), **changes}
        reroute = self.spectrum is None or bool({"guard", "modulations"} & changes.keys())
        return self._with_section("spectrum", section, reroute)

    def with_reservation(
        self, units: int | Mapping[str, int], *, applies_to: str | None = None
    ) -> "Network":
        """A copy with other trunk reservation.

        Parameters
        ----------
        units : int or mapping
            The units that a call must leave free: one number, or one for each class by name.
        applies_to : {"all", "alternates"}, optional
            The routes that reserve; by default, as before.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> network = nd.load("example:triangle")
        >>> network.with_reservation({"voice": 2}).reservation.applies_to
        'all'
        """
        section = {"units": units, "applies_to": applies_to or self.reservation.applies_to}
        return self._with_section("reservation", section)

    def with_limits(self, limits: Iterable[Mapping[str, Any] | parts.Limit]) -> "Network":
        """A copy with other limits on calls in progress.

        Parameters
        ----------
        limits : iterable of mappings
            Each has the `demands` that are counted together, and `calls` or `accept`. The items of
            a network's `limits` will do too.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> network.with_limits([{"demands": network.demand_names, "calls": 3}]).limits[0].calls
        3
        """
        return self._with_section("limits", list(limits))

    def with_traffic(self, demands: Period) -> "Network":
        """A copy with other demands.

        Parameters
        ----------
        demands : path, DataFrame, array, Traffic or mapping
            A list of demands, a traffic matrix, or a mapping from pairs of nodes to erlangs. Of
            several periods, the busiest is taken.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If the traffic cannot be read, or names a node that the network lacks.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.load("topozoo:Abilene").with_traffic({("Denver", "Chicago"): 9}).demand_names
        ('Denver-Chicago',)
        """
        reading, topology = Reading(), topology_of(self)
        source = topology.with_busiest(topology.read_traffic(demands, reading), reading)
        return with_routes_of(self, build_noted(source, reading, self))

    def with_data(self, **changes: object) -> "Network":
        """A copy with some keys of the `data` section changed.

        Parameters
        ----------
        **changes
            Any of `packet_time`, `receivers` and `queues`.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a name or a value is wrong.

        Examples
        --------
        >>> import netdesign as nd
        >>> nd.load("example:voice_and_data").with_data(receivers="verified").data.receivers
        'verified'
        """
        return self._with_section("data", {**parts.as_plain(self.data), **changes})

    def with_uniform_traffic(self, load: ForEach[float]) -> "Network":
        """A copy with a demand of each class between every pair of nodes.

        Parameters
        ----------
        load : float, sequence or mapping
            The erlangs of each demand: one number, or one for each class.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a load is wrong, or some pair of nodes has no route.

        Examples
        --------
        >>> import netdesign as nd
        >>> len(nd.load("topozoo:Abilene").with_uniform_traffic(2).demands)
        55
        """
        given = by_name("class", "load", self.class_names, load)
        each = [values.argument("load", given.get(c, 0), values.amount) for c in self.class_names]
        network = self._between_pairs(lambda source, target: each[0])
        if len(set(each)) == 1:
            return network
        return network.with_load([each[own] for own in network.arrays.demand_class])

    def with_gravity_traffic(
        self, total: float, *, weights: ForEach[float] | None = None
    ) -> "Network":
        """A copy whose traffic is shared among the pairs of nodes by the products of their weights.

        Parameters
        ----------
        total : float
            The erlangs of all demands. Classes have equal shares.
        weights : sequence or mapping, optional
            Of the nodes. By default a node weighs its number of links.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        ModelError
            If a weight is wrong or missing, or some pair of nodes has no route.

        Examples
        --------
        >>> import netdesign as nd
        >>> round(float(nd.load("topozoo:Abilene").with_gravity_traffic(500).arrays.load.sum()))
        500
        """
        total = values.argument("total", total, values.amount)
        if weights is None:
            weights = Counter(node for link in self.links for node in link.ends or ())
        given = by_name("node", "weight", self.nodes, weights)
        mass = {
            node: values.argument(f'weight of node "{node}"', given.get(node), values.amount)
            for node in self.nodes
        }
        earlier = accumulate(mass.values(), initial=0.0)
        products = sum(map(mul, mass.values(), earlier)) * (2 if self.directed else 1)
        if mass and not products:
            raise ModelError("Gravity traffic needs two nodes with weights above 0.")
        share = total / len(self.classes)
        return self._between_pairs(lambda a, b: share * (mass[a] * mass[b] / products))

    def _between_pairs(self, load: Callable[[str, str], float]) -> "Network":
        demands = traffic.between_pairs(self.nodes, self.class_names, self.directed, load)
        network = with_routes_of(self, self._with_section("demands", demands, reroute=True))
        return network._from(self._origin.with_own_loads())

    def _as(self, model: parts.Model, routes: tuple[tuple[Route, ...], ...]) -> "Network":
        """Another model with its routes, which keeps this network's notes and origin."""
        return replace(self, _model=model, _routes=routes)

    def _from(self, origin: Origin) -> "Network":
        changed = self._with()
        vars(changed)["_origin"] = origin  # the copy is new, so nothing has seen it yet
        return changed

    def _with(self, **sections: Any) -> "Network":
        """For checked changes that cannot alter the routes."""
        changed, known = replace(self, _model=replace(self._model, **sections)), vars(self)
        if "routing" not in sections:  # The longest arrays stay as they are, and are shared.
            own = known.get("arrays")
            entries = (own.entry_route, own.entry_link) if own else known.get("_entries")
            vars(changed)["_entries"] = entries
        return changed

    def _with_section(self, key: str, section: Any, reroute: bool = False) -> "Network":
        try:
            parsed = getattr(parse({"links": [], key: section}), key)
            model = complete(replace(self._model, **{key: parsed}))
            return self._as(model, resolve_routes(model) if reroute else self._routes)
        except Fault as fault:
            raise _error(fault, "") from None

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return showing.network_as_html(self)

    def __repr__(self) -> str:
        title = f' "{self.name}"' if self.name else ""
        return (
            f"<Network{title}: links {len(self.links):,}, demands {len(self.demands):,}, "
            f"classes {len(self.classes)}, {self.routing.policy} routing>"
        )


def build(data: Any, locate: Callable[[Place], str] = lambda place: "") -> Network:
    """Check `data` and make its network. `locate` gives the file and line of a faulty place."""
    try:
        model = complete(parse(data))
        return Network(model, resolve_routes(model))
    except Fault as fault:
        raise _error(fault, locate(fault.place)) from None


def build_noted(
    source: sources.Source, reading: Reading, earlier: Network | None = None
) -> Network:
    """As `build`. The notes are said only once the whole network has proved sound.

    It goes on from the notes and the origin of an `earlier` network.
    """
    network = build(*source)
    cautions.note_idle_parts(network._model, source, reading)
    before = earlier or network
    notes = before.notes + options.finish(reading, before.notes)
    return replace(network, notes=notes, _origin=before._origin.with_reading(reading))


def with_routes_of(earlier: Network, network: Network) -> Network:
    """`network`, whose demands replace those of `earlier`, on its routes if it keeps them."""
    if not earlier.routing.keep_routes:
        return network
    model = kept_routes.with_routes_of(earlier._model, network._model)
    return network._as(model, resolve_routes(model))


def topology_of(network: Network) -> sources.Topology:
    """The model of `network`, ready for other demands."""
    source = sources.Source(network._with(demands=()).to_dict(), lambda place: "")
    nodes = sources.node_order(list(network.positions), network.nodes)
    return sources.Topology(source, nodes, network.demands)


def _error(fault: Fault, where: str) -> ModelError | TooLargeError:
    kind = TooLargeError if fault.too_large else ModelError
    return kind(f"{where}: {fault}" if where else str(fault))


def by_name(kind: str, key: str, names: Sequence[str], given: Any) -> dict[str, Any]:
    """Spread one value, a sequence in model order or a mapping over `names`."""
    if hasattr(given, "items"):
        chosen = {str(name): value for name, value in given.items()}
        known = set(names)
        for name in chosen:
            if name not in known:
                raise ModelError(
                    f'{key} is given for {kind} "{name}", which does not exist. '
                    + suggestion(name, names)
                )
        return chosen
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return dict.fromkeys(names, given)
    if len(listed := list(given)) != len(names):
        raise ModelError(
            f"{key} has {len(listed)} values for {len(names)} {kind}s. Give one for each, "
            "or a mapping by name."
        )
    return dict(zip(names, listed, strict=True))


def _changed(
    items: Sequence[Part], kind: str, key: str, given: Any, read: Callable[[object], Any]
) -> tuple[Part, ...]:
    chosen = by_name(kind, key, [item.name for item in items], given)
    changed = []
    for item in items:
        if item.name in chosen:
            value = values.argument(f'{key} of {kind} "{item.name}"', chosen[item.name], read)
            if value != getattr(item, key):
                item = replace(item, **{key: value})
        changed.append(item)
    return tuple(changed)
