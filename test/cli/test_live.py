import subprocess
import sys

import pytest
from support import ROOT

# None in sys.modules is how Python itself marks a module as absent.
WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = None; from opmatsp_ros.cli.main import main; sys.exit(main())"
)


@pytest.mark.parametrize("line", ["submit examples/wave.json", "status", "cancel t", "requeue t"])
def test_without_ros_an_operators_verb_says_what_to_install(line):
    command = [sys.executable, "-c", WITHOUT_ROS, *line.split()]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "needs ROS 2" in result.stderr and "scripts/shell" in result.stderr
