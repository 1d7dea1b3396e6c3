r"""Command lines and paths that mean the same on Linux, macOS and Windows.

Every system takes `/` between folders, so that is what reports and baselines hold.
"""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable

# PowerShell cuts a word such as -std=c.17 in two, and reads one that starts with @ as a variable.
_NEEDS_NO_QUOTES = re.compile(r"(?!-[A-Za-z].*[.:]|@)[\w@%+=:,./-]+")
# sh or PowerShell acts on these even between double quotes.
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'[$`!]|\\(?=[\\"\n]|\Z)')
_WORD = re.compile(r"""\"[^"]*"|'[^']*'|[^\s"']+""")
# A backslash between two names, and nothing that belongs to a format, a pattern or a script.
_WINDOWS_PATH = re.compile(r"""[^%$*?<>|{}"']*[\w.:)]\\[\w(][^%$*?<>|{}"'\\]*""")


def split_words(line: str) -> list[str]:
    """Split a line as sh would, except that on Windows a backslash is part of a path.

    Raises:
        ValueError: if a quote is not closed.
    """
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""
    return list(lexer)


def join_words(words: Iterable[str]) -> str:
    """Write a line to paste into sh, cmd or PowerShell.

    Double quotes mean the same in all three, unless a word has a character such as `$` or `"`.
    Such a word is quoted for this system's own shell: cmd on Windows, and otherwise sh.
    """
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if '"' not in word and not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)
    for_the_program = subprocess.list2cmdline([word])
    # cmd takes an escaped quote for the end of the quoted text, and would act on what follows.
    needs_carets = re.search(r"[&|<>^]", word)
    return re.sub(r'["&|<>^]', r"^\g<0>", for_the_program) if needs_carets else for_the_program


def portable_path(path: str | os.PathLike[str]) -> str:
    """Write a path of this system with `/`."""
    return os.fspath(path).replace(os.sep, "/")


def slashes_in_command(line: str) -> str:
    r"""Put `/` for `\` in the paths of a command line that was typed on Windows.

    A path is the first word, or a word that ends in a suffix. Any other backslash, such as that
    of `%f\n`, is the program's own affair. So is the name of a batch file, which only cmd reads.
    """

    def with_slashes(match: re.Match[str]) -> str:
        word, is_program = match[0].strip("\"'"), match.start() == 0
        is_file = re.search(r"\.(?!bat$|cmd$)[a-z]\w*$", word, re.IGNORECASE)
        is_path = _WINDOWS_PATH.fullmatch(word) and (is_program or is_file)
        return match[0].replace("\\", "/") if is_path else match[0]

    return _WORD.sub(with_slashes, line)
