"""The public surface can only grow. The nodes' part of it is checked in nodes/test_reference.py.

At a release, add what is new: `OPMATSP_RELEASE=1 scripts/test -k released`.
"""

import pytest
from support import surface


@pytest.mark.parametrize(
    ("kind", "current"),
    [
        ("python", surface.python_names),
        ("flag", surface.flags),
        ("solver", surface.solvers),
        ("field", surface.fields),
        ("launch", surface.launch_arguments),
    ],
)
def test_every_released_name_is_still_there(kind, current):
    surface.assert_kept(kind, current())


def test_every_released_key_is_still_there(tmp_path, capsys):
    surface.assert_kept("key", surface.keys(tmp_path, capsys))


def test_the_check_fails_on_a_removal_and_not_on_an_addition(monkeypatch):
    monkeypatch.delenv("OPMATSP_RELEASE", raising=False)
    names = surface.released("solver")
    surface.assert_kept("solver", names | {"solver new"})
    with pytest.raises(AssertionError, match="solver sta"):
        surface.assert_kept("solver", names - {"solver sta"})
