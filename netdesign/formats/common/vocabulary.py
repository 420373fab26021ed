"""The headers and attribute names, normalised, that stand for each key of a model.

The model's own key comes first. Words whose meaning varies, such as a link's `bandwidth`, are
left for the user to assign.
"""


def _words(**keys: str) -> dict[str, list[str]]:
    return {key: [key, *others.split()] for key, others in keys.items()}


def _joined(firsts: str, seconds: str) -> str:
    """Each of the first words with each of the second."""
    return " ".join(f"{first}_{second}" for first in firsts.split() for second in seconds.split())


_ENDS = _words(
    source="from src origin source_node from_node origin_node node_a node1 node_1 a_end end_a "
    "site_a start ingress tail u a origem origen origine von quelle de desde da van od zrodlo "
    "откуда источник",
    target="to dst dest destination target_node to_node destination_node node_b node_z node2 "
    "node_2 b_end z_end end_b end_z site_b site_z end egress head sink v b z destino destinazione "
    "nach ziel vers para hasta naar do cel куда назначение",
    ends="",
)
LINK = _ENDS | _words(
    capacity="circuits channels trunks units wavelengths slots cap kapazitat kapazitaet capacite "
    "capacidad capacidade capacita capaciteit емкость beds servers agents e1s t1s",
    cost="unit_cost cost_per_unit price kosten cout costo coste custo koszt стоимость",
    length="distance dist km length_km distance_km lange laenge entfernung distanz longueur "
    "distancia distanza lunghezza comprimento afstand odleglosc длина расстояние miles",
    modules="",
    module_size="module_capacity circuits_per_module units_per_module circuits_per_e1 "
    "circuits_per_t1 channels_per_e1 channels_per_t1",
    module_cost="module_price cost_per_module price_per_module cost_per_e1 cost_per_t1",
    modules_installed="installed_modules",
    setup_cost="fixed_cost",
    installed="installed_capacity installed_circuits e1s_installed t1s_installed",
    max_capacity="",
    name="link link_name link_id id nom nombre nome naam nazwa имя",
)
DEMAND = _ENDS | _words(
    load="erlangs erlang erl offered_load offered_traffic offered traffic demand_value value "
    "volume demand last verkehr trafic trafico trafego traffico carga charge ruch нагрузка "
    "busy_hour_traffic bht merl ccs",
    calls="calls_per_minute calls_per_second busy_hour_calls bhca call_attempts attempts arrivals "
    "arrival_rate call_rate admissions admission_rate "
    + _joined("calls arrivals admissions patients", "per_hour per_day per_week per_month per_year"),
    holding="holding_time aht mht acd handle_time duration call_duration length_of_stay los alos "
    + _joined(
        "mean average avg",
        "holding holding_time handle_time duration call_duration call_length length_of_stay stay "
        "los",
    ),
    period="hour hour_of_day time interval time_slot timestamp date day weekday week month stunde "
    "heure hora ora",
    routes="route",
    bandwidth="routing_unit",
    weight="",
    max_blocking="blocking_target gos grade_of_service",
    max_hops="hop_limit",
    retry="retry_probability redial redial_probability recall_factor",
    retry_delay="redial_delay",
    sources="number_of_sources",
    peakedness="",
    **{"class": "call_class service klasse classe clase"},
    name="demand demand_name demand_id id nom nombre nome naam nazwa имя",
)
NODE = _words(
    longitude="lon long lng",
    latitude="lat",
    x="",
    y="",
    name="node city site label id",
)
CLASS = _words(bandwidth="", holding="holding_time", name="class")
# What a list without ends calls its rows, each of which is a link with its own traffic.
POOL_NAMES = ("trunk_group", "group", "ward", "pool", "queue")
# Beside a link's capacity or length, these are too vague to be taken for its traffic.
VAGUE_LOADS = ("value", "volume", "demand", "last", "charge", "carga")
CALL = _words(
    time="start start_time arrival arrival_time timestamp calldate call_date_time datetime "
    "date_time call_time call_start started setup_time",
    date="start_date call_date day",
    demand="dcontext",
    duration="holding holding_time call_duration billsec length seconds minutes",
    end="end_time stop stop_time ended departure",
    blocked="lost",
)
# For measuring traffic, a call may also have two ends and an outcome, and may be a patient's stay.
STAYS = ("length_of_stay", "los", "stay")
_MEASURED = _words(
    time="admitted admission admission_time start_stamp call_start_time",
    date="admission_date",
    demand=" ".join(POOL_NAMES),
    duration=" ".join(STAYS),
    end="discharged discharge discharge_time discharge_date end_stamp call_end call_end_time",
    blocked="refused",
    outcome="disposition status call_status result hangup_cause",
)
RECORD = {key: [*CALL.get(key, ()), *words] for key, words in _MEASURED.items()} | {
    key: [word for word in _ENDS[key] if word not in ("start", "end")]
    for key in ("source", "target")
}
ALL_CALLS = "all calls"  # the one demand of a log that names none
# Outcomes that mean that no circuit was free. A busy or unanswered call did reach its far end.
_REFUSALS = (
    "congestion congested failed blocked lost refused turned_away chanunavail all_trunks_busy "
    "all_circuits_busy no_circuit no_circuit_available normal_circuit_congestion "
    "switch_congestion requested_chan_unavail"
)
REFUSALS = frozenset(_REFUSALS.split())
# How a call ended, in the records of Asterisk.
DISPOSITIONS = ("ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION")
# Words that make the header of a column of loads the name of a period.
_PERIODS = (
    "day daytime evening night morning afternoon noon am pm peak offpeak weekday weekend "
    "summer winter spring autumn period tag abend nacht jour soir nuit dia tarde noche "
    "mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday "
    "jan feb mar apr may jun jul aug sep oct nov dec january february march april june july "
    "august september october november december"
)
PERIODS = frozenset(_PERIODS.split())

SHEETS = _words(
    links="link edges trunks topology",
    demands="demand traffic matrix loads",
    nodes="node sites",
    classes="",
)
# Other names by which the `columns` option may aim at a kind of table.
AIMS = {"demands": "traffic"}
TOTALS = ("total", "totals", "grand_total", "sum", "summe", "gesamt", "totale", "totaal", "итого")
# Beside columns or sheets that are periods, these sum them up.
SUMMARIES = (*TOTALS, "mean", "average", "avg", "median", "min", "minimum", "max", "maximum")
