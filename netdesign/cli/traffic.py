"""`netdesign traffic`"""

from pathlib import Path
from typing import Annotated

import typer

import netdesign as nd
from netdesign.cli import options as o
from netdesign.cli.arguments import arguments
from netdesign.cli.shared import (
    DateOrder,
    Decimal,
    DurationUnit,
    Encoding,
    Sheet,
    TimeUnit,
    reports,
)
from netdesign.cli.status import ending_early, progress


@reports("Measuring")
def traffic(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", help="A row for each call, as CSV, text or xlsx.")
    ],
    days: Annotated[
        str | None, o.option("Average over only these days, like mon-fri or sat,sun.", "DAYS")
    ] = None,
    columns: Annotated[
        list[str] | None,
        o.option("What columns hold, like demand=Queue or source=From,target=To.", "KEY=HEADER"),
    ] = None,
    date_order: DateOrder = None,
    time_unit: TimeUnit = None,
    duration_unit: DurationUnit = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> "nd.MeasuredTraffic":
    """Load by demand and hour, the busy hour and peakedness, from call records.

    To size links for them, give the records to design capacity as --traffic.
    """
    given = arguments(locals())
    given["columns"] = o.pairs("--columns", columns or [], "KEY=HEADER, like time=Start")
    with ending_early():
        return nd.measure_traffic(**given, progress=progress)
