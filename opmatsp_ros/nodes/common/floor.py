"""The parameters that give every node the same floor."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from nav_msgs.msg import OccupancyGrid

from opmatsp_ros.files import floor_from_grid, open_floor
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.nodes.common.convert import pose_from_message
from opmatsp_ros.nodes.common.frames import check_frame
from opmatsp_ros.nodes.common.parameters import Parameters


@dataclass(frozen=True)
class FloorParameters:
    metric: str
    map: str
    robot_radius: float
    keepout: str

    @classmethod
    def declare(cls, parameters: Parameters) -> "FloorParameters":
        declare = parameters.declare
        return cls(
            declare("metric", "manhattan", "manhattan or euclidean; on a map, paths with 4 or 8 neighbours."),
            declare("map", "", "A Nav2 map's YAML file or a MovingAI .map file. Empty for an open floor."),
            declare("robot_radius", 0.0, "Metres by which the map's obstacles are inflated."),
            declare("keepout", "", "The YAML file of a keep-out mask. Empty for none."),
        )

    def open(self) -> Floor:
        return self.opener()()

    def opener(self, grid: Grid | None = None) -> Callable[[], Floor]:
        """A function that makes the floor, also in another process. A `grid` takes the place of `map`."""
        if grid is None:
            return partial(open_floor, self.metric, self.map, self.robot_radius, self.keepout)
        return partial(floor_from_grid, grid, self.metric, self.robot_radius, self.keepout)


def grid_from_message(message: OccupancyGrid, frame: str) -> Grid:
    check_frame(message.header.frame_id, frame)
    info = message.info
    origin = pose_from_message(info.origin)
    return Grid.from_occupancy(message.data, info.width, info.height, info.resolution, origin)
