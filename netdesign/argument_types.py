"""The types of the arguments that public functions share. A probability may be text, like "1%"."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from netdesign.network.inputs.periods import Traffic
    from netdesign.network.network import Network

Probability: TypeAlias = float | str
FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = Union[FilePath, "pd.DataFrame"]

# One for all demands, one for each in model order, or by demand, class or pattern.
Targets: TypeAlias = Probability | Sequence[Probability | None] | Mapping[str, Probability | None]
Period: TypeAlias = Union[Table, "Traffic", "Network", Mapping[tuple[str, str], float]]
Periods: TypeAlias = Period | Sequence[Period] | Mapping[str, Period]
Scales: TypeAlias = Iterable[float]
# "all", "nodes" or a name; a tuple fails together, and a mapping names such groups.
Failures: TypeAlias = str | Sequence[str | Sequence[str]] | Mapping[str, str | Sequence[str]]
# A number of local processes, the address of a Dask scheduler, or a client.
Executor: TypeAlias = Union[int, str, "Client"]
