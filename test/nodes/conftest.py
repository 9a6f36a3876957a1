import pytest

pytest.importorskip("opmatsp_ros.nodes", reason="needs ROS 2 and the built messages: run scripts/test")
