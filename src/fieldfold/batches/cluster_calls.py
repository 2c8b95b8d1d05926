"""Many calls of one function on a Dask cluster, with their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

from fieldfold.batches.cluster import Cluster
from fieldfold.parameters import naming_flags, uses_flags

_CALLS_PER_THREAD = 2
"""One call is worked on while the next is sent."""
_MOST_CALLS = 32
"""The arguments of the calls under way are held in memory here, so they are kept few."""


def results_in_order(
    cluster: Cluster, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]
) -> Iterator[Any]:
    """Like `itertools.starmap`. The arguments are sent, so the workers need not see this disk."""
    shared = cluster.share((function, uses_flags()))
    pending: deque[Future[Any]] = deque()

    def oldest() -> Any:
        while not cluster.wait([pending[0]]):
            pass
        return cluster.result(pending.popleft())

    try:
        for arguments in calls:
            pending.append(cluster.submit(_call, shared, *arguments))
            while len(pending) >= min(_CALLS_PER_THREAD * max(1, cluster.threads()), _MOST_CALLS):
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()


def _call(shared: tuple[Callable[..., Any], bool], *arguments: Any) -> Any:
    function, has_flags = shared
    with naming_flags(has_flags):
        return function(*arguments)
