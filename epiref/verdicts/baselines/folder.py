"""Finding the folder that a baseline's relative paths start from.

A baseline does not store that folder, so that it can move with its repository.
"""

import shutil
import sys
from pathlib import Path

from epiref.errors import EpirefError
from epiref.processes.command_lines import split_words
from epiref.running.foreign import file_of, linked_files, split_own_flags
from epiref.verdicts.baselines.drift import Json


def find_root(baseline: Path, request: Json) -> Path:
    """Find the folder that the audit was run in: this one, the baseline's, or the one above that.

    Raises:
        EpirefError: if more than one has the files, unless the check is run beside the baseline.
    """
    here, (beside, *above) = Path.cwd().resolve(), baseline.resolve().parents[:2]
    folders = list(dict.fromkeys([here, beside, *above]))
    certain, possible = _named_paths(request)
    paths = certain + [path for path in possible if any((x / path).is_file() for x in folders)]

    def folders_with(paths: list[str]) -> list[Path]:
        return [folder for folder in folders if all((folder / path).exists() for path in paths)]

    # If no folder has the files, the rerun says which one is missing.
    root, *others = folders_with(paths) or folders_with(certain) or [here]
    if root == here == beside:
        return root
    for other in others:
        for path in paths:
            one, another = root / path, other / path
            if one.exists() and another.exists() and not one.samefile(another):
                raise EpirefError(
                    f"{baseline} names {path}, which may be {one} or {another}; give --root with "
                    "the folder that the baseline was made in"
                )
    return root


def _named_paths(request: Json) -> tuple[list[str], list[str]]:
    """The paths in a request; and the words in it that may be paths, such as a module's file."""
    certain, possible = list(request["cases"]), list(request["calling"].get("link", ()))
    for target in request["methods"]:
        possible += linked_files(target)
        if file := file_of(target):
            certain.append(file)
        elif ":" in split_own_flags(target)[0]:
            package = target.partition(":")[0].replace(".", "/")
            possible += [f"{package}.py", f"{package}/__init__.py"]
    if request["network"]:
        certain += [request["network"]["events"], request["network"]["stations"]]
    try:
        program, *arguments = split_words(request["program"] or "") or [""]
    except ValueError:
        return certain, possible  # the rerun refuses such a command
    if sys.platform == "win32" and not Path(program).suffix:
        possible.append(f"{program}.exe")
    elif program and ("/" in program or not shutil.which(program)):
        certain.append(program)
    return certain, possible + [word for word in arguments if len(word) < 255]
