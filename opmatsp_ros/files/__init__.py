"""Instance files, tables and maps in; plans and instances out."""

from opmatsp_ros.files.maps.floors import floor_from_grid, open_floor
from opmatsp_ros.files.problems import load, load_tasks

__all__ = ["floor_from_grid", "load", "load_tasks", "open_floor"]
