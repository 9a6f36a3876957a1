"""A plan, or runs side by side, as a GIF. matplotlib draws the floor once, and Pillow draws what moves."""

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
from opmatsp_ros.plots.scenes import Scene

# Lengths are in drawn pixels, two to each of the GIF's, which smooths the edges.
_SIDE, _MARGIN, _HEADER, _FOOTER = 860, 16, 84, 44
_FEWEST_FRAMES, _MOST_FRAMES, _FRAMES_PER_LEG, _TRAIL_FRAMES = 40, 240, 4, 3
_FRAME_MS, _LAST_FRAME_MS = 80, 2500


def save_gif(problem: Problem, scenes: Mapping[str, Scene], path: Path) -> None:
    times = _frame_times(list(scenes.values()))
    backdrop = _Backdrop(
        Ground(
            problem,
            also=np.vstack(
                [
                    np.zeros((0, 2)),
                    *(
                        track.between(0, each.end)
                        for each in scenes.values()
                        if each.clearance
                        for track in each.tracks
                    ),
                ]
            ),
        )
    )
    panels = [_Panel(problem, name, scene, times, backdrop) for name, scene in scenes.items()]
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
    def __init__(self, problem: Problem, name: str, scene: Scene, times: Floats, backdrop: _Backdrop) -> None:
        self._name, self._times, self._backdrop, self._total = name, times, backdrop, len(problem.tasks)
        self._tracks, self._travel = scene.tracks, scene.driven_empty(times)
        (self._release, self._pickup, self._finish), self._pods = scene.tasks.T[:3], scene.tasks[:, 3:]
        self._radius = 13 if len(self._tracks) <= 20 else 8
        if scene.clearance:  # To scale, so that robots that keep it never overlap.
            (left, _), (right, _) = backdrop.pixels(np.array([(0, 0), (scene.clearance / 2, 0)]))
            self._radius = int(np.clip(right - left, 4, 24))

    def draw(self, frame: int) -> Image.Image:
        now, earlier = self._times[frame], self._times[max(frame - _TRAIL_FRAMES, 0)]
        image = self._backdrop.image.copy()
        pen, radius = ImageDraw.Draw(image), self._radius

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


def _frame_times(scenes: Sequence[Scene]) -> Floats:
    """Close enough for the eye to follow a robot, as far as a small file allows."""
    durations, end = (
        [time for scene in scenes for time in scene.leg_times],
        max(scene.end for scene in scenes),
    )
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
