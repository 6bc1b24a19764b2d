"""One function over many items, in this process or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from xirtlike.runtime.errors import InputError, import_extra

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


def map_unordered(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    scheduler: str | None = None,
) -> Iterator[tuple[int, Result]]:
    """Yield (position of the item, result) as each finishes.

    Args:
        function: On a cluster, the workers must be able to import it; a
            `functools.partial` is fine. The work of a lost worker is done again by
            another.
        items: Its arguments, one for each call.
        scheduler: The address of a Dask scheduler; None to work in this process.
    """
    if scheduler is None:
        yield from enumerate(map(function, items))
        return
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Give the address "
            "that `dask scheduler` prints, or leave --scheduler out to work on this "
            "machine."
        ) from error
    with client:
        positions = {
            client.submit(function, item, pure=False): place
            for place, item in enumerate(items)
        }
        for future in distributed.as_completed(list(positions), loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker as error:
                raise InputError(
                    f"Workers of {scheduler} died repeatedly on the same task. "
                    "Give them more memory."
                ) from error
            position = positions.pop(future)
            future.release()
            yield position, result
