"""Run by `colcon build`: makes the nodes' virtual environment in the folder given, and fills it.

It sees the packages of the Python that runs this, so pip fetches only what that lacks or has too old.
A failure is a warning, since the messages are of use without the libraries.
"""

import shutil
import site
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from opmatsp_ros.libraries import LIBRARIES, ros_requirements


def run(*command: str | Path) -> None:
    # colcon reports a package that writes to standard error, and pip does even when all is well.
    subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def create(folder: Path) -> None:
    run(sys.executable, "-m", "venv", "--clear", "--system-site-packages", folder)
    if sys.prefix != sys.base_prefix:
        # A virtual environment that is made from another would see only the system's packages.
        (packages,) = folder.glob("lib/*/site-packages")
        outer = [path for path in site.getsitepackages([sys.prefix]) if Path(path).is_dir()]
        lines = "".join(f"import site; site.addsitedir({path!r})\n" for path in outer)
        (packages / "outer-environment.pth").write_text(lines)


def install(folder: Path) -> None:
    # The stamp is absent while pip works, so what an interrupted build leaves is thrown away by the next.
    stamp, origin = folder / "made-from.txt", f"{sys.prefix}\n{sys.version_info[:2]}\n{folder}\n"
    python = folder / "bin" / "python"
    if not (python.exists() and stamp.exists() and stamp.read_text() == origin):
        try:
            create(folder)
        except subprocess.CalledProcessError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    stamp.unlink(missing_ok=True)
    options = "--disable-pip-version-check", "--no-input", "--no-warn-conflicts", "--prefer-binary"
    requirements = [library.requirement for library in LIBRARIES] + ros_requirements()
    try:
        run(python, "-m", "pip", "install", *options, *requirements)
    except subprocess.CalledProcessError as error:
        if error.returncode > 0:  # pip gave up by itself, and what the user has added is still whole.
            stamp.write_text(origin)
        raise
    stamp.write_text(origin)


if __name__ == "__main__":
    try:
        install(Path(sys.argv[1]))
    except subprocess.CalledProcessError as error:
        print(error.output)
        lines = [line for line in error.output.splitlines() if line.strip()] or [str(error)]
        print(
            f"warning: the nodes' libraries are not installed ({lines[-1].strip()}); this needs python3-venv "
            "and a way to PyPI; then run colcon build again",
            file=sys.stderr,
        )
