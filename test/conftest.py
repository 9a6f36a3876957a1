import logging
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Every run tries the same examples, and none fails for being slow on a busy machine.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# Once ROS's `launch` is imported, new loggers do not propagate, and so escape caplog. Ours comes first.
logging.getLogger("opmatsp_ros")

# In a background job SIGINT is ignored, and so it would be by every program that a test interrupts.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)

NO_ROS = "needs ROS 2 and the built messages: run scripts/test"


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmarks and maps that OPMATSP_DATA names."""
    folder = os.environ.get("OPMATSP_DATA")
    if not folder:
        pytest.skip("OPMATSP_DATA does not name a folder of public benchmarks and maps")
    return Path(folder)


@pytest.fixture
def ros(tmp_path):
    """A DDS domain for this test alone. Whatever is started on it is stopped afterwards."""
    pytest.importorskip("opmatsp_ros.nodes", reason=NO_ROS)
    from support.ros_harness import Ros

    with Ros(tmp_path) as domain:
        yield domain


@pytest.fixture
def browser():
    pytest.importorskip("playwright", reason="needs the extra `dev`")
    from support.browser import chromium

    with chromium() as opened:
        yield opened
