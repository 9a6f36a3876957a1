"""The parameters that give every node the same floor."""

from dataclasses import dataclass

from opmatsp_ros.floor.base import Floor
from opmatsp_ros.nodes.parameters import Parameters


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
        from opmatsp_ros.files import open_floor

        return open_floor(self.metric, self.map, self.robot_radius, self.keepout)
