"""The manual's commands, run as written.

Every `opmatsp` line in a shell block whose verb needs no ROS is run, and so is every Python block that starts
by importing the package. A page's blocks run in order, in a folder that holds a copy of examples/.
"""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT

from opmatsp_ros.cli.main import VERBS, main, opmatsp

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"^ *(?:\$ )?(?:scripts/shell )?(?:opmatsp|python3? -m opmatsp_ros) "
    r"((?:solve|check|generate|simulate|world|--).*)",
    re.MULTILINE,
)


def steps(page):
    for language, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language in ("bash", "sh", "shell", "console"):
            yield from (("shell", line) for line in COMMAND.findall(body.replace("\\\n", " ")))
        elif language == "python" and body.startswith("from opmatsp_ros import "):
            yield "python", body


PAGES = [page for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")]) if any(steps(page))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in steps(page):
        if kind == "python":
            exec(text, names)
        elif "OPMATSP_DATA" not in text or os.environ.get("OPMATSP_DATA"):
            command, _, target = os.path.expandvars(text).split(" | ")[0].partition(" > ")
            capsys.readouterr()
            code = main(shlex.split(command, comments=True))
            out, err = capsys.readouterr()
            assert code == 0, f"opmatsp {text}\n{err}"
            if target:
                Path(shlex.split(target)[0]).write_text(out, encoding="utf-8")


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_and_option_is_in_the_manual(verb):
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    options = [
        name for option in opmatsp.get_command(None, verb).params for name in option.opts if "--" in name
    ]
    assert f"`{verb}`" in (ROOT / "docs/cli.md").read_text(encoding="utf-8")
    assert [name for name in options if not re.search(rf"{name}(?![\w-])", manual)] == []
