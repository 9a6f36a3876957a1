"""The page's files, as they are served, and packed into one for a replay. Nothing is built."""

import base64
import json
import posixpath
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

_FOLDER = Path(__file__).parent / "page"
_IMPORT = re.compile(r'(?<= from ")\.[^"]+(?=";$)', re.MULTILINE)
_SLOT = re.compile("<!--.*-->")


@cache
def page_files() -> dict[str, str]:
    """By their paths within the page's folder."""
    paths = sorted(path for path in _FOLDER.rglob("*") if path.suffix in MEDIA_TYPES)
    return {path.relative_to(_FOLDER).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def replay_page(recording: Mapping[str, Any]) -> str:
    """A browser loads no module from a file beside the page, so each is a data URL in an import map."""
    files = page_files()
    own = {name: text for name, text in files.items() if name.startswith(("common/", "drawing/", "replay/"))}
    modules = {
        name: _data_url(_absolute(name, text), ".js") for name, text in own.items() if name.endswith(".js")
    }
    # With no "<" in it, no id can end the script.
    data = json.dumps(recording, separators=(",", ":")).replace("<", "\\u003c")
    head = [
        f'<link rel="icon" href="{_data_url(files["icon.svg"], ".svg")}">',
        *(f"<style>\n{text}</style>" for name, text in own.items() if name.endswith(".css")),
        f'<script type="importmap">{json.dumps({"imports": modules})}</script>',
        f'<script type="application/json" id="recording">{data}</script>',
        '<script type="module">import "replay/main.js";</script>',
    ]
    return _SLOT.sub(lambda _: "\n".join(head), files["replay.html"])


def _absolute(name: str, source: str) -> str:
    return _IMPORT.sub(lambda found: posixpath.normpath(f"{posixpath.dirname(name)}/{found[0]}"), source)


def _data_url(text: str, suffix: str) -> str:
    return f"data:{MEDIA_TYPES[suffix]};base64,{base64.b64encode(text.encode()).decode()}"
