"""The options that say where work runs."""

from typing import Annotated

from typer import Option

Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask cluster, like tcp://head-node:8786."),
]
