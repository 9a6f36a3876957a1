"""Whatever happens to the cache of compiled code, a kernel gives its result."""

import importlib.util
import os
import resource
import shutil
import struct
import subprocess
import sys
import tempfile

import numba
import pytest

from opmatsp_ros.compiled import announce_compilation

NUMBER = 0x1122334455667788
SOURCE = f"from opmatsp_ros.compiled import kernel\n@kernel\ndef add(x):\n    return x + {NUMBER}\n"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def new_kernel(cache):
    """As a new process has it: with nothing in memory."""
    spec = importlib.util.spec_from_file_location("kernels", cache.parent / "kernels.py")
    module = sys.modules["kernels"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.add


def compiles(kernel, argument=1):
    notices = []
    with announce_compilation(lambda: notices.append("compiling")):
        assert kernel(argument) == argument + NUMBER
    return bool(notices)


def run(cache, program, **options):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(cache.parent), *sys.path])}
    command = sys.executable, "-B", "-c", program
    return subprocess.run(command, env=environment, capture_output=True, text=True, **options)


def files(cache):
    found = [path for path in cache.rglob("*") if path.is_file()]
    assert found
    return found


def flip_a_bit_of_the_constant(path):
    """The machine code still loads and runs, and adds another number."""
    path.write_bytes(path.read_bytes().replace(struct.pack("<q", NUMBER), struct.pack("<q", NUMBER ^ 1)))


def make_unreadable(path):
    """A link to itself, since root can read a file of any mode."""
    path.unlink()
    path.symlink_to(path.name)


DAMAGE = {
    "emptied": lambda path: os.truncate(path, 0),
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "flipped": flip_a_bit_of_the_constant,
    "unreadable": make_unreadable,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_each_kind_of_damage_costs_one_compilation(cache, damage):
    assert [compiles(new_kernel(cache)) for _ in range(2)] == [True, False]
    for path in files(cache):
        DAMAGE[damage](path)
    assert [compiles(new_kernel(cache)) for _ in range(2)] == [True, False]


def test_the_code_for_another_signature_is_not_executed(cache):
    assert compiles(new_kernel(cache), 1) and compiles(new_kernel(cache), 1.0)
    first, second = (path for path in files(cache) if path.suffix == ".nbc")
    second.write_bytes(first.read_bytes())
    assert compiles(new_kernel(cache), 1) != compiles(new_kernel(cache), 1.0)


def test_an_edited_kernel_replaces_its_file(cache):
    compiles(new_kernel(cache))
    before = files(cache)
    (cache.parent / "kernels.py").write_text(SOURCE.replace(str(NUMBER), "2"))
    assert new_kernel(cache)(1) == 3
    assert files(cache) == before


def test_a_kernel_follows_a_change_to_what_its_helper_imports_from_another_folder(cache):
    sources = {
        "shop/sums/kernels.py": "from shop.common import helpers\n"
        + SOURCE.replace(str(NUMBER), "helpers.step()"),
        "shop/common/helpers.py": "from opmatsp_ros.compiled import inline\nfrom shop.sizes import STEP\n"
        "@inline\ndef step():\n    return STEP\n",
    }
    for name, source in sources.items():
        (cache.parent / name).parent.mkdir(parents=True)
        (cache.parent / name).write_text(source)
    for step in 10, 20:
        (cache.parent / "shop/sizes.py").write_text(f"STEP = {step}")
        assert run(cache, "from shop.sums.kernels import add; print(add(1))").stdout == f"{step + 1}\n"


def test_a_folder_that_vanishes_is_made_again_for_this_user_alone(cache):
    kernel = new_kernel(cache)
    compiles(kernel, 1.0)
    shutil.rmtree(cache)
    assert compiles(kernel) and not compiles(new_kernel(cache))
    assert (cache / "opmatsp_ros").stat().st_mode & 0o777 == 0o700


def test_a_kernel_runs_when_no_folder_can_be_made_any_more(cache, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    monkeypatch.setattr(tempfile, "tempdir", str(cache))
    kernel = new_kernel(cache)
    shutil.rmtree(cache, ignore_errors=True)
    cache.touch()
    assert compiles(kernel)


def test_a_full_disk_gives_one_warning_and_leaves_no_part_of_a_file(cache):
    result = run(
        cache,
        "from kernels import add; print(add(1), add(1.0) > 0)",
        # Every write to a file fails, the one by which Python looks for a temporary folder too.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
    )
    assert (result.returncode, result.stdout) == (0, f"{NUMBER + 1} True\n")
    (line,) = result.stderr.splitlines()
    assert "compiled code cannot be kept" in line and "NUMBA_CACHE_DIR" in line
    assert not list((cache / "opmatsp_ros").iterdir())
