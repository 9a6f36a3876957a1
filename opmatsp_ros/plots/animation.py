"""Runs side by side as a GIF. matplotlib draws the floor once, and Pillow draws what moves."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageColor, ImageDraw, ImageFont

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Problem
from opmatsp_ros.plots import style
from opmatsp_ros.plots.colors import robot_color
from opmatsp_ros.plots.ground import Ground
from opmatsp_ros.plots.tracks import Leg, Track, empty_travel

# Lengths are in drawn pixels, two to each of the GIF's, which smooths the edges.
_SIDE, _MARGIN, _HEADER, _FOOTER = 860, 16, 84, 44
_FEWEST_FRAMES, _MOST_FRAMES, _FRAMES_PER_LEG, _TRAIL_FRAMES = 40, 240, 4, 3
_FRAME_MS, _LAST_FRAME_MS = 80, 2500


def save_gif(problem: Problem, runs: Mapping[str, Sequence[Leg]], path: Path) -> None:
    times = _frame_times([leg for legs in runs.values() for leg in legs])
    backdrop = _Backdrop(Ground(problem))
    panels = [_Panel(problem, name, legs, times, backdrop) for name, legs in runs.items()]
    width, height = backdrop.image.size

    def draw(frame: int) -> Image.Image:
        image = Image.new("RGB", (width * len(panels), height + _FOOTER), "white")
        for place, panel in enumerate(panels):
            image.paste(panel.draw(frame), (place * width, 0))
        pen, middle = ImageDraw.Draw(image), height + _FOOTER // 2 - 6
        pen.text((_MARGIN, middle), f"{times[frame]:,.0f} s", style.INK, _font(24), anchor="lm")
        key = "● robot    ■ pod, waiting or carried    ◇ station"
        pen.text((image.width - _MARGIN, middle), key, style.MUTED, _font(22), anchor="rm")
        return image.reduce(2)

    # With one palette and no dithering, a frame stores only the pixels that changed.
    palette = _palette(len(problem.robots))
    first, *rest = (draw(i).quantize(palette=palette, dither=Image.Dither.NONE) for i in range(len(times)))
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


class _Backdrop:
    """The empty floor under a blank header, and where a point falls on it."""

    def __init__(self, ground: Ground) -> None:
        inner = round(_SIDE * min(1.0, 1 / ground.aspect)), round(_SIDE * min(1.0, ground.aspect))
        width, height = max(inner[0], 760) + 2 * _MARGIN, inner[1] + _HEADER + _MARGIN
        figure = Figure(figsize=(width / 128, height / 128), dpi=128)
        figure.set_layout_engine("none")
        box = _MARGIN / width, _MARGIN / height, 1 - 2 * _MARGIN / width, inner[1] / height
        axes = figure.add_axes(box, xticks=[], yticks=[])
        ground.draw(axes, _SIDE, station_size=70)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call,unused-ignore]
        self.image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call,unused-ignore]
        self._transform = axes.transData

    def pixels(self, points: Floats) -> list[tuple[float, float]]:
        return [(x, self.image.height - y) for x, y in self._transform.transform(points).tolist()]


class _Panel:
    """One run."""

    def __init__(
        self, problem: Problem, name: str, legs: Sequence[Leg], times: Floats, backdrop: _Backdrop
    ) -> None:
        self._name, self._times, self._backdrop, self._total = name, times, backdrop, len(problem.tasks)
        by_robot: dict[str, list[Leg]] = defaultdict(list)
        by_task: dict[str, list[Leg]] = defaultdict(list)
        for leg in sorted(legs, key=lambda leg: leg.start):
            by_robot[leg.robot].append(leg)
            by_task[leg.task] += [leg] * leg.loaded
        self._tracks = [Track(problem.floor, robot.position, by_robot[robot.id]) for robot in problem.robots]
        self._travel = empty_travel(problem.floor, legs, times)
        # An earlier task may have moved the pod, so its place comes from the leg that picks it up.
        served = [(task.release, by_task[task.id]) for task in problem.tasks if by_task[task.id]]
        rows = [(release, own[0].start, own[-1].end, *own[0].origin) for release, own in served]
        table = np.array(rows, np.float64).reshape(-1, 5)
        (self._release, self._pickup, self._finish), self._pods = table.T[:3], table[:, 3:]

    def draw(self, frame: int) -> Image.Image:
        now, earlier = self._times[frame], self._times[max(frame - _TRAIL_FRAMES, 0)]
        image = self._backdrop.image.copy()
        pen, radius = ImageDraw.Draw(image), 13 if len(self._tracks) <= 20 else 8

        def box(centre: tuple[float, float], half: float) -> tuple[float, float, float, float]:
            return centre[0] - half, centre[1] - half, centre[0] + half, centre[1] + half

        trails = [self._backdrop.pixels(track.between(earlier, now)) for track in self._tracks]
        for index, trail in enumerate(trails):
            pen.line(trail, _rgb(index), width=radius // 3)
        for pod in self._backdrop.pixels(self._pods[(self._release <= now) & (now < self._pickup)]):
            pen.rectangle(box(pod, radius * 0.5), style.POD)
        for index, (track, trail) in enumerate(zip(self._tracks, trails, strict=True)):
            pen.ellipse(box(trail[-1], radius), _rgb(index))
            if track.is_loaded(now):
                pen.rectangle(box(trail[-1], radius * 0.55), style.POD, "white", 2)

        done = self._finish <= now
        figures = f"{done.sum()}/{self._total} done    {style.number(self._travel[frame])} m empty"
        if done.any():
            flow = (self._finish - self._release)[done].mean()
            figures += f"    mean {style.number(flow)} s from release to finish"
        pen.text((_MARGIN, 6), self._name, style.INK, _font(30, "-Bold"))
        pen.text((_MARGIN, 48), figures, style.INK, _font(22))
        return image


def _frame_times(legs: Sequence[Leg]) -> Floats:
    """Close enough for the eye to follow a robot, as far as a small file allows."""
    durations = [leg.end - leg.start for leg in legs if leg.end > leg.start]
    end = max((leg.end for leg in legs), default=0.0)
    if not durations:
        return np.array([end])
    wanted = end / np.mean(durations) * _FRAMES_PER_LEG
    return np.linspace(0, end, int(np.clip(wanted, _FEWEST_FRAMES, _MOST_FRAMES)))


def _palette(robots: int) -> Image.Image:
    """The pure colours, and blends of them with white for the edges."""
    inks = [ImageColor.getrgb(c) for c in (style.INK, style.MUTED, style.WALL, style.KEEPOUT, style.POD)]
    colors = np.array(inks + [_rgb(index) for index in range(min(robots, 120))])
    greys = [255 + share * (colors[:1] - 255) for share in (0, 0.12, 0.35, 0.42, 0.75)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.vstack([*greys, colors, (colors + 255) / 2]).astype(np.uint8).tobytes())
    return palette


def _rgb(robot: int) -> tuple[int, ...]:
    return tuple(round(255 * part) for part in robot_color(robot))


@cache
def _font(size: int, weight: str = "") -> ImageFont.FreeTypeFont:
    # Pillow 10.0 does not take a Path.
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans{weight}.ttf", size)
