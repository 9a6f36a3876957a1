"""What the benchmarks share: where inputs and results live, and Markdown tables."""

import os
import platform
from pathlib import Path

from rich.console import Console
from rich.progress import track

RESULTS = Path(__file__).parent / "results"


def data_folder():
    """The public benchmarks, or None."""
    folder = Path(os.environ.get("OPMATSP_DATA", ""))
    return folder if (folder / "kiva").is_dir() else None


def progress(items, description, total=None):
    return track(items, description, total=total, console=Console(stderr=True))


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine():
    info = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = next(
        (line.split(":")[1].strip() for line in info if line.startswith("model name")), platform.machine()
    )
    return f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}"


def publish(name, text):
    """Print the results and keep them."""
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text + "\n")
    print(text)
