"""`epiref.relocate`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiref._api.inputs import Command, named_code, warn
from epiref.catalogs.inputs import Input
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Target
from epiref.running import foreign
from epiref.running.host import hosting

if TYPE_CHECKING:
    from epiref.location.relocation import Relocation


@hosting()
@takes_calling_options
def relocate(
    events: Input,
    stations: Input,
    method: Target | Sequence[Target] = (),
    *,
    model: str | os.PathLike[str] = "iasp91",
    nearest: int = 20,
    phases: str | Sequence[str] = "P,S",
    fix_depth: bool = False,
    depth_km: float | None = None,
    pick_error_s: float | Sequence[float] = 0.1,
    assumed_stations: Input | None = None,
    datum_change: bool = False,
    grid: Path | str | None = None,
    columns: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    jobs: int | None = None,
    command: Command | None = None,
    **calling: Any,
) -> "Relocation":
    """Make exact times for each event, locate it again with a method, and say how far it moves.

    Args:
        events, stations: files, ObsPy objects or tables of columns, as for `network`.
        method: a name, a function, ``file.py:function``, or a list of these. The default is all
            built-in methods, and ``karney`` with `assumed_stations`.
        model: ``iasp91``, ``VP/VS`` for straight rays, or a file of speeds or of times.
        nearest: how many sites record each event.
        phases: ``P``, ``S`` or ``P,S``.
        fix_depth: hold each event at its true depth.
        depth_km: the depth of events that have none.
        pick_error_s: the standard deviation of picks, or one each for P and S.
        assumed_stations: wrong positions for the locator, matched to `stations` by name.
        datum_change: make JMA's comparison of converted with relocated hypocentres.
        grid: for that, ``gsi`` (the default), a TKY2JGD.par file, or ``none``.
        columns, encoding, skip_bad_rows: how to read the files.
        jobs: processes to use. The default is all cores.
        command: a program to add to the methods, as for `audit`.

    Returns:
        An object with the fields of the command's JSON: `results` has one for each method. Each
        result's `shifts` also has an array for each quantity, in the order of the events.

    Raises:
        EpirefError: for bad input. An event that cannot be located is counted and listed.
    """
    from epiref.catalogs.rows import Options
    from epiref.location import relocation
    from epiref.location.setup import Setup
    from epiref.running.workers import Workers

    setup = Setup.of(model, nearest, fix_depth, phases, pick_error_s, depth_km)
    workers = Workers.asked(jobs)
    how = Options(columns, encoding, skip_bad_rows, warn)
    question = relocation.Question(
        events=events,
        stations=stations,
        methods=foreign.resolve_all(*named_code(method, command, calling)),
        assumed=assumed_stations,
        datum_change=datum_change,
        grid=grid,
    )
    return relocation.relocate(setup, question, how, workers)
