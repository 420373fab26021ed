"""The types of the arguments that public functions share. A probability may be text, like "1%"."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar, Union

if TYPE_CHECKING:
    import jax
    import networkx as nx
    import numpy as np
    import pandas as pd
    from distributed import Client

    from netdesign.network.inputs.periods import Traffic
    from netdesign.network.network import Network

Probability: TypeAlias = float | str
FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = Union[FilePath, "pd.DataFrame"]

# One for all demands, one for each in model order, or by demand, class or pattern.
Targets: TypeAlias = Probability | Sequence[Probability | None] | Mapping[str, Probability | None]
Period: TypeAlias = Union[
    Table, "np.ndarray", "Traffic", "Network", Mapping[tuple[str, str], float]
]
Periods: TypeAlias = Period | Sequence[Period] | Mapping[str, Period]
Scales: TypeAlias = Iterable[float]
# "all", "nodes" or a name; a tuple fails together, and a mapping names such groups.
Failures: TypeAlias = str | Sequence[str | Sequence[str]] | Mapping[str, str | Sequence[str]]
# A number of local processes, the address of a Dask scheduler, or a client.
Executor: TypeAlias = Union[int, str, "Client"]

Value = TypeVar("Value")
# One for all, one for each in model order, or some by name.
ForEach: TypeAlias = Union[Value, Iterable[Value], Mapping[str, Value], "pd.Series"]
OneOrMore: TypeAlias = Value | Iterable[Value]
Numbers: TypeAlias = Union[float, Sequence[float], "np.ndarray", "pd.Series", "jax.Array"]
Computed: TypeAlias = Union[float, "np.ndarray", "jax.Array"]  # a JAX array under a transform
Scalar: TypeAlias = Union[float, "jax.Array"]
Quantity: TypeAlias = float | str  # in the usual unit, or as text with its own
Matrix: TypeAlias = Union["pd.DataFrame", "np.ndarray", Sequence[Sequence[float]]]
Links: TypeAlias = Union[Table, "nx.Graph"]
Ceilings: TypeAlias = Mapping[str, Probability]  # by objective
GoodAndBad: TypeAlias = Mapping[str, Sequence[Probability]]  # two values, by objective
