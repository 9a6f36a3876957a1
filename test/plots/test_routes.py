import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from opmatsp_ros import Problem, Robot, Task, solve
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.plots import style
from opmatsp_ros.plots.ground import Ground
from opmatsp_ros.plots.routes import draw_routes
from opmatsp_ros.plots.tracks import Track, empty_travel, planned_drives
from opmatsp_ros.sim.run import Leg

BLOCKED = np.array([[cell == "#" for cell in row] for row in (".#...", ".#...", ".....")])


@pytest.mark.parametrize(("yaw", "y_down"), [(0, False), (0, True), (math.pi / 2, False), (0.6, False)])
def test_walls_are_drawn_where_the_map_puts_them(yaw, y_down):
    grid = Grid(BLOCKED, 0.5, (3, -2, yaw), y_down)
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.subplots()
    Ground(Problem([], [], MapFloor(grid))).draw(axes)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    for (row, column), blocked in np.ndenumerate(BLOCKED):
        x, y = axes.transData.transform(grid.to_world((column + 0.5, row + 0.5))).astype(int)
        assert pixels[y, x] == pytest.approx(to_rgb(style.WALL if blocked else "white"), abs=0.01)
    assert axes.yaxis_inverted() == y_down


def test_legs_go_round_walls_and_only_the_empty_ones_are_dashed():
    task = Task("t", "move", (2.5, 0.5), target=(4.5, 0.5))
    problem = Problem([Robot("r", (0.5, 0.5))], [task], MapFloor(Grid(BLOCKED)))
    axes = Figure().subplots()
    draw_routes(axes, problem, Ground(problem), planned_drives(problem, solve(problem, "sta")))
    lengths = {
        lines.get_linestyle()[0][1] is not None: np.abs(np.diff(lines.get_segments()[0], axis=0)).sum()
        for lines in axes.collections
        if isinstance(lines, LineCollection)
    }
    assert lengths == {True: 6, False: 2}


def test_a_track_waits_then_follows_the_floors_path_at_an_even_speed():
    legs = [Leg("r", "t", 2, 9, (0, 0), (4, 3), False, 7), Leg("r", "t", 9, 12, (4, 3), (4, 3), True, 0)]
    track = Track.of(OpenFloor(), (0, 0), legs)
    assert track.between(5, 7).tolist() == [[3, 0], [4, 0], [4, 1]]
    assert [track.between(t, t)[-1].tolist() for t in (1, 99)] == [[0, 0], [4, 3]]
    assert [track.is_loaded(t) for t in (1, 8, 9, 11, 12)] == [False, False, True, True, False]
    assert empty_travel(legs, np.array([0, 5, 99])).tolist() == [0, 3, 7]
