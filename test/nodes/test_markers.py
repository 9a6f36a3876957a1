from visualization_msgs.msg import MarkerArray

from opmatsp_ros.dispatch import Dispatcher
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.nodes.markers import Markers


class Watched(Dispatcher):
    looks = 0

    def robots(self):
        self.looks += 1
        return super().robots()


def test_nothing_is_drawn_until_someone_listens(ros):
    dispatcher = Watched(OpenFloor())
    markers = Markers(ros.node, dispatcher, dispatcher.floor, "map")
    markers.update()
    assert dispatcher.looks == 0
    scenes = ros.listen(MarkerArray, "markers", 1)
    ros.until(lambda: markers.update() or scenes)
    assert dispatcher.looks > 0
