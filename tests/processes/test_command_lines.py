"""Command lines and paths mean the same on every system."""

import shlex
import sys

import pytest

from epiref.processes.command_lines import join_words, slashes_in_command, split_words


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("src/delaz.f:delaz", "src/delaz.f:delaz"),
        ("-1.5e-20", "-1.5e-20"),
        ("lat2,lon2,lat1,lon1", "lat2,lon2,lat1,lon1"),
        ("距離.py:f", "距離.py:f"),
        ("", '""'),
        ("my code.py:f", '"my code.py:f"'),
        ("pyproj:Geod(ellps='WGS84').inv", "\"pyproj:Geod(ellps='WGS84').inv\""),
        ("-I../include", '"-I../include"'),
        (r"geod -f %.9f\n", r'"geod -f %.9f\n"'),
    ],
)
def test_a_word_is_quoted_alike_for_every_shell(word, quoted):
    assert join_words(["x", word]) == f"x {quoted}"
    assert shlex.split(quoted) == split_words(quoted) == [word]


@pytest.mark.parametrize(
    ("platform", "word", "quoted"),
    [
        ("linux", "awk {print $1}", "'awk {print $1}'"),
        ("linux", 'unit="km"', "'unit=\"km\"'"),
        ("win32", "awk {print $1}", '"awk {print $1}"'),
        ("win32", 'unit="km"', r"unit=\"km\""),
        ("win32", 'a "b&c"', r'^"a \^"b^&c\^"^"'),
    ],
)
def test_other_words_are_quoted_for_the_systems_own_shell(monkeypatch, platform, word, quoted):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        line = join_words([word])
    assert line == quoted


def test_a_windows_command_loses_its_quotes_and_keeps_its_backslashes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        words = split_words(r'"C:\Program Files\geod.exe" -f "%.9f km" C:\data\#1')
    assert words == [r"C:\Program Files\geod.exe", "-f", "%.9f km", r"C:\data\#1"]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        (r".\bin\dist -v", "./bin/dist -v"),
        (r"python code\dist.py --model=..\a.txt", "python code/dist.py --model=../a.txt"),
        (r'"C:\Program Files (x86)\geod" "a b\c.d"', '"C:/Program Files (x86)/geod" "a b/c.d"'),
        (r'"my tool" a\b.c "d e"', '"my tool" a/b.c "d e"'),
        (r"python R&D\dist.py", "python R&D/dist.py"),
    ],
)
def test_the_paths_of_a_command_get_slashes(typed, stored):
    assert slashes_in_command(typed) == stored


@pytest.mark.parametrize(
    "command",
    [
        r"geod -f %.9f\n",
        r"""awk '{printf "%f\n", $1}' """,
        r"sed s/a\.b/c/",
        r"./my\ program my\ model.txt",
        r"cmd /c bin\run.bat",
    ],
)
def test_any_other_backslash_stays(command):
    assert slashes_in_command(command) == command
