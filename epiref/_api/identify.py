"""`epiref.identify`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from epiref._api.inputs import Command, named_code, warn
from epiref.catalogs.inputs import Input
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Target
from epiref.running.host import hosting

if TYPE_CHECKING:
    from epiref.bulletins.identify import Identification


@hosting()
@takes_calling_options
def identify(
    bulletin: Input | Sequence[Input],
    stations: Input | None = None,
    method: Target | Sequence[Target] = (),
    *,
    columns: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    command: Command | None = None,
    **calling: Any,
) -> "Identification":
    """Say which formula made a bulletin's distances.

    Args:
        bulletin: a path to a file or a folder; an ObsPy `Catalog` with arrivals, or a `Stream`
            with SAC headers; a table of named columns, such as a DataFrame; or a list of these.
        stations: positions for a bulletin that gives only codes: a path, an ObsPy `Inventory` or
            a table.
        method: code of your own to add to the candidates: a function, ``file.py:function``, or a
            list of these.
        columns, encoding, skip_bad_rows: as for `network`.
        command: a program to add to the methods, as for `audit`.

    Returns:
        An object with the fields of the command's JSON: `verdict`, `answer`, `candidates` and
        `outliers`. Where there are both km and degrees, `also` has the answer for the other unit.

    Raises:
        EpirefError: for bad input.
    """
    from epiref.bulletins.identify import identify
    from epiref.catalogs.arrivals import read_bulletins
    from epiref.catalogs.rows import Options
    from epiref.running import foreign

    methods = foreign.resolve_all(*named_code(method, command, calling))
    inputs = bulletin if isinstance(bulletin, list | tuple) else [bulletin]
    how = Options(columns, encoding, skip_bad_rows, warn)
    return identify(read_bulletins(inputs, stations, how), methods)
