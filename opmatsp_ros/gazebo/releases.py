"""The names that differ between Gazebo's releases."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    """How one release spells its plugins and messages."""

    library: str
    namespace: str
    messages: str

    def plugin(self, system: str) -> dict[str, str]:
        """The attributes of the <plugin> element that loads a system such as "diff-drive"."""
        return {
            "filename": f"{self.library}-{system}-system",
            "name": f"{self.namespace}::systems::{system.title().replace('-', '')}",
        }


RELEASES = {
    "harmonic": Release("gz-sim", "gz::sim", "gz.msgs"),
    "fortress": Release("ignition-gazebo", "ignition::gazebo", "ignition.msgs"),
}


def release_for(ros_distro: str) -> str:
    """The release whose names suit a ROS distribution's Gazebo. Those after Harmonic kept its names."""
    return "fortress" if ros_distro in ("humble", "iron") else "harmonic"
