"""`np.vectorize` on stand-ins, which is a loop over the items."""

from typing import Any

import numpy as np

from epiref.proof.tracing.arrays import cast, kind_of, like, nodes_of
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import Number, has_symbol, on_examples


def vectorized(call: Any, wrapper: np.vectorize, *arguments: Any, **options: Any) -> Any:
    """A call of an `np.vectorize`, whose real method is `call`.

    Without `otypes`, numpy makes one more call at the start, whose result sets the type of all.
    """
    if not has_symbol([*arguments, *options.values()]):
        return call(wrapper, *arguments, **options)
    if options or wrapper.excluded or wrapper.signature or wrapper.cache:
        current().refuse("it uses numpy.vectorize with keywords, which cannot be traced")
    calls: list[tuple[Any, ...]] = []  # which show the types that numpy passes
    spy = np.vectorize(lambda *given: calls.append(given), "O" if wrapper.otypes else None)
    real = on_examples(call, spy, *arguments)
    if len({tuple(map(type, given)) for given in calls[-real.size :]}) != 1:
        current().refuse("it gives numpy.vectorize a list of mixed types, or an empty array")
    columns = [np.broadcast_to(_items(x), real.shape).ravel() for x in arguments]

    def results_at(place: int, examples: tuple[Any, ...]) -> tuple[Any, ...]:
        given = zip(arguments, columns, examples, strict=True)
        result = wrapper.pyfunc(*(_one(x, items[place], example) for x, items, example in given))
        return result if isinstance(result, tuple) else (result,)

    kinds = [np.dtype(kind) for kind in wrapper.otypes or map(kind_of, results_at(0, calls[0]))]
    rows = [results_at(place, calls[-1]) for place in range(real.size)]
    outputs = []
    for kind, results in zip(kinds, zip(*rows, strict=True), strict=True):
        nodes = np.array([cast(result, kind).item() for result in results])
        outputs.append(like(np.empty_like(real, kind), nodes.reshape(real.shape)))
    return tuple(outputs) if len(outputs) > 1 else outputs[0]


def _items(argument: Any) -> Any:
    return nodes_of(argument) if has_symbol(argument) else np.asarray(argument, dtype=object)


def _one(argument: Any, item: Any, example: Any) -> Any:
    """An item of an argument, in the type that the example has."""
    if not has_symbol(argument):
        return type(example)(item) if isinstance(example, np.generic) else item
    if type(example) is bool:
        return current().decide(item)
    return like(example, item) if isinstance(example, np.generic) else Number(item, type(example))
