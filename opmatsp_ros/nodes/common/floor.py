"""The parameters that give every node the same floor."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial

from nav_msgs.msg import OccupancyGrid

from opmatsp_ros.files import floor_from_grid, open_floor
from opmatsp_ros.files.instance import read_locations
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Location
from opmatsp_ros.nodes.common.convert import pose_from_message
from opmatsp_ros.nodes.common.frames import check_frame
from opmatsp_ros.nodes.common.parameters import Parameters


@dataclass(frozen=True)
class FloorParameters:
    metric: str
    map: str
    robot_radius: float
    keepout: str
    vehicle_type: str
    level: str
    graph: str

    @classmethod
    def declare(cls, parameters: Parameters) -> "FloorParameters":
        declare = parameters.declare
        return cls(
            declare("metric", "manhattan", "manhattan or euclidean; on a map, paths with 4 or 8 neighbours."),
            declare(
                "map",
                "",
                "A Nav2 map's YAML file, a MovingAI .map file or a lane graph. Empty for an open floor.",
            ),
            declare("robot_radius", 0.0, "Metres by which the map's obstacles are inflated."),
            declare("keepout", "", "The YAML file of a keep-out mask. Empty for none."),
            declare("vehicle_type", "", "Whose lanes to use, if a LIF file has several vehicle types."),
            declare("level", "", "The level to use, if a lane graph's file has several."),
            declare("graph", "", "The number of the graph to use, if an Open-RMF building has several."),
        )

    def open(self) -> Floor:
        return self.opener()()

    def opener(self, grid: Grid | None = None) -> Callable[[], Floor]:
        """A function that makes the floor, also in another process. A `grid` takes the place of `map`."""
        if grid is None:
            return partial(open_floor, **asdict(self))
        return partial(floor_from_grid, grid, self.metric, self.robot_radius, self.keepout)


def declare_locations(parameters: Parameters) -> Sequence[Location]:
    path = parameters.declare(
        "locations", "", "A table of named locations, or an instance file that has some."
    )
    return read_locations(path) if path else ()


def grid_from_message(message: OccupancyGrid, frame: str) -> Grid:
    check_frame(message.header.frame_id, frame)
    info = message.info
    origin = pose_from_message(info.origin)
    return Grid.from_occupancy(message.data, info.width, info.height, info.resolution, origin)
