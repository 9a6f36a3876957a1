import os
import subprocess

import pytest

pytest.importorskip("paho")
from examples.vda5050.stand import find_mosquitto, find_node


@pytest.fixture(scope="session")
def library():
    """npm's virtual vehicles."""
    node = find_node()
    if (
        not node
        or subprocess.run([node, "-e", "require.resolve('vda-5050-lib')"], capture_output=True).returncode
    ):
        _do_without("Node.js or vda-5050-lib is missing: run scripts/test")


@pytest.fixture(scope="session")
def mosquitto():
    if not find_mosquitto():
        _do_without("mosquitto is not installed")


def _do_without(reason):
    (pytest.fail if os.environ.get("OPMATSP_NEEDS_MOSQUITTO") else pytest.skip)(reason)
