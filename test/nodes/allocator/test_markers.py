import pytest
from visualization_msgs.msg import MarkerArray

from opmatsp_ros.dispatch import Dispatcher
from opmatsp_ros.files import open_floor
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Robot, Task
from opmatsp_ros.nodes.allocator.markers import Markers


class Watched(Dispatcher):
    looks = 0

    def robots(self):
        self.looks += 1
        return super().robots()


def test_nothing_is_drawn_until_someone_listens(ros):
    dispatcher = Watched(OpenFloor())
    markers = Markers(ros.node, dispatcher, None, "map")
    markers.update()
    assert dispatcher.looks == 0
    scenes = ros.listen(MarkerArray, "markers", 1)
    ros.until(lambda: markers.update() or scenes)
    assert dispatcher.looks > 0


@pytest.mark.parametrize(("position", "rounds_the_wall"), [((0, 0), True), ((90, 90), False)])
def test_a_route_follows_the_aisles_unless_its_robot_is_off_the_map(ros, tmp_path, position, rounds_the_wall):
    path = tmp_path / "walled.map"
    path.write_text("type octile\nheight 3\nwidth 3\nmap\n.@.\n.@.\n...\n")
    dispatcher = Dispatcher(open_floor(map=path), policy="sta")
    dispatcher.observe(Robot("r", (0, 0)), 0)
    dispatcher.submit([Task("t", "move", (2, 0), target=(2, 1))], 0)
    dispatcher.step(0)
    dispatcher.observe(Robot("r", position), 0)
    markers = Markers(ros.node, dispatcher, None, "map")
    scenes = ros.listen(MarkerArray, "markers", 1)
    ros.until(lambda: markers.update() or scenes)
    (route,) = (marker for marker in scenes[0].markers if marker.ns == "routes")
    corners = [(point.x, point.y) for point in route.points]
    assert (corners[0], corners[-2:]) == (position, [(2, 0), (2, 1)])
    assert ({(0, 2), (2, 2)} <= set(corners)) == rounds_the_wall
