"""Finding the routine or the BLOCK DATA that sets a global variable. Neither is run to find out."""

from collections.abc import Sequence
from pathlib import Path

from epiref.compiled import source_text
from epiref.compiled.building import Build
from epiref.compiled.compilers import language_of
from epiref.compiled.debug_info import Variable
from epiref.compiled.nearby import Nearby, shown

_MAX_OFFERS = 3


def offer_to_set(variables: Sequence[Variable], build: Build) -> str:
    """Write the start of a sentence that offers the flags which would set some variables."""
    names, block = list(dict.fromkeys(each.name for each in variables)), variables[0].block
    in_use = [each for each in (build.interface, build.interface.setup) if each]

    def offers_in(path: Path) -> dict[str, int]:
        """Map each flag that a file gives rise to, to the number of variables that it would set."""
        offers = {}
        for count, setter in source_text.setters(path, names, block):
            if setter.kind == "block data":
                if path not in build.files:
                    offers[f"--link {shown(path)}"] = count
            elif not any(routine.is_called(setter.name) for routine in in_use):
                offers[f"--setup {setter.name}"] = count
        return offers

    files = [path for path in build.files if language_of(path)]
    if build.compiled and not any(map(offers_in, files)):
        files = Nearby(build.files[0]).sources_with("", lambda path: bool(offers_in(path)))
    counts = {flag: count for path in files for flag, count in offers_in(path).items()}
    best = sorted(counts, key=lambda flag: -counts[flag])[:_MAX_OFFERS]
    if best:
        return f"Give {' or '.join(best)}, which seems to set it"
    return "Name the routine that sets it with --setup, give any BLOCK DATA with --link"
