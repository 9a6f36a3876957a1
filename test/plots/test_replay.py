"""Replays, in real Chromium."""

import json

import pytest
from support.browser import is_painted, pixel_of

from opmatsp_ros.cli.main import main

expect = pytest.importorskip("playwright.sync_api").expect

NASTY = "</script><img src=x onerror=alert(1)><!--"
WALLED = "type octile\nheight 3\nwidth 12\nmap\n" + "@@@@........\n" + "............\n" * 2


def test_both_verbs_write_one_file_that_plays_and_scrubs_beside_sta(browser, tmp_path):
    # STA takes the nearer pod first, and drives 1 + 13 m empty. The other order takes 2 + 0.
    robots = [{"id": NASTY, "position": [0, 0], "battery": 1, "range": 100, "charge_time": 9}]
    tasks = [
        {"id": "near", "kind": "move", "pod": [1, 0], "target": [11, 0]},
        {"id": NASTY, "kind": "move", "pod": [-2, 0], "target": [1, 0]},
    ]
    (instance := tmp_path / "a.json").write_text(json.dumps({"robots": robots, "tasks": tasks}))
    for verb in "solve", "simulate":
        assert main([verb, str(instance), "--plot", str(tmp_path / f"{verb}.html")]) == 0
        page = browser.open((tmp_path / f"{verb}.html").as_uri())
        expect(page.get_by_role("heading", level=2)).to_have_text(["allocator", "STA"])
        expect(page.locator("#clock")).not_to_contain_text("0:00 /")
        page.get_by_label("Time", exact=True).press("End")
        expect(page.locator(".run .heading span")).to_contain_text(
            ["2 done · 2 m empty", "2 done · 14 m empty"]
        )
        expect(page.get_by_role("button", name="Play")).to_be_visible()

    surface = page.get_by_role("application").first
    start, end = (pixel_of(surface, [(-2, 0), (11, 0)], (x, 0)) for x in (0, 11))
    assert is_painted(surface, 2, end) and not is_painted(surface, 2, start)
    surface.click(position=end)
    expect(page.locator(".note").first).to_have_text(f"{NASTY} · no more tasks · 85 %")
    surface.press("ArrowRight")
    expect(page.locator("img")).to_have_count(0)
    page.wait_for_function("new Promise(requestAnimationFrame)")
    assert is_painted(surface, 2, end | {"x": end["x"] - 60}) and not is_painted(surface, 2, end)


def test_a_map_is_drawn_the_way_up_that_its_file_has_it(browser, tmp_path):
    (tmp_path / "a.map").write_text(WALLED)
    instance = {"map": "a.map", "robots": [{"id": "r", "position": [6, 1]}], "tasks": []}
    (tmp_path / "a.json").write_text(json.dumps(instance))
    assert (
        main(["solve", str(tmp_path / "a.json"), "--solver", "sta", "--plot", str(tmp_path / "a.html")]) == 0
    )
    page = browser.open((tmp_path / "a.html").as_uri())
    page.wait_for_function("new Promise(requestAnimationFrame)")
    surface = page.get_by_role("application")
    top_left, bottom_left, top_right = (
        pixel_of(surface, [(0, 0), (12, 3)], at) for at in ((2, 2.5), (2, 0.5), (10, 2.5))
    )
    assert [is_painted(surface, 0, pixel) for pixel in (top_left, bottom_left, top_right)] == [
        True,
        False,
        False,
    ]
