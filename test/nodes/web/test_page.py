"""The live page, in real Chromium."""

import json
import sys

import pytest
from support import ROOT
from support.browser import is_painted, pixel_of
from support.http_client import Http
from support.live_zone import Report, Zone

expect = pytest.importorskip("playwright.sync_api").expect

NASTY = "<img src=x onerror=alert(1)>/.."
TOKEN = "0123456789abcdef"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_operator_runs_the_hall_by_mouse(ros, browser, tmp_path):
    robots = [{"id": "amr1", "position": "P1"}, {"id": "amr2", "position": "P4"}]
    scenario = {"map": str(ROOT / "examples/maps/hall.lif.json"), "robots": robots, "tasks": []}
    (tmp_path / "hall.json").write_text(json.dumps(scenario))
    options = "hall.json", "--traffic", "--keep-running", "--speedup", 6
    demo = ros.run(sys.executable, "-m", "opmatsp_ros.nodes.demo", *options)
    http = Http.of(ros, demo)
    ros.until(lambda: "the fleet stays" in demo.log)
    page, site = browser.open(http.url, 1000, 700, reduced_motion="reduce"), http.get("/api/site")
    surface, details = page.get_by_role("application"), page.get_by_role("region", name="Details")
    places = {place["name"]: place["position"] for place in site["places"]}

    def pixel(point):
        return pixel_of(surface, site["bounds"], point)

    expect(page.get_by_text("No tasks yet")).to_be_visible()
    expect(page.locator("#summary")).to_contain_text("2 robots")
    assert is_painted(surface, 0, pixel((8, 2))) and not is_painted(surface, 0, pixel((8, 1)))

    for name in "amr1", "amr2":
        surface.click(position=pixel(http.robot(name)["position"]))
        expect(details.get_by_role("heading")).to_have_text(name)
        press(page, "Hold")
        expect(page.locator("#concerns")).to_contain_text(f"robot {name} is held")
    press(page, "New task")
    for name in "PACK-2", "PACK-1":
        surface.click(position=pixel(places[name]))
    page.get_by_label("Id", exact=True).fill("clicked")
    press(page, "Submit")
    expect(details.locator(".why")).to_contain_text("is held by an operator")
    assert http.get("/api/tasks/clicked")["names"] == {"pod": "PACK-2", "station": "PACK-1"}

    press(page, "Close a lane")
    surface.click(position=pixel((8, 2)))
    press(page, "Close it")
    expect(page.get_by_role("list", name="Closures")).to_contain_text("closure 1")
    assert sorted(http.get("/api/closures")["closures"][0]["outline"]) == [[7, 2], [9, 2]]
    press(page, "Open")
    ros.until(lambda: not http.get("/api/closures")["closures"])

    press(page, "Robots")
    page.get_by_role("option").filter(has_text="amr1").click()
    press(page, "End the hold")
    http.post("/api/robots/unhold", {"ids": ["amr2"]})
    ros.until(lambda: any(len(robot["path"]) > 1 for robot in http.get("/api/robots")["robots"]))
    expect(page.locator("#summary")).to_contain_text("0 open · 1 done")
    expect(page.locator("figure").first.locator("strong")).not_to_have_text(["0"])
    assert demo.interrupt() == 130 and "Traceback" not in demo.log
    expect(page.get_by_role("alert").first).to_contain_text("the web node does not answer")


def test_by_keyboard_on_a_narrow_screen_with_a_token_through_restarts(ros, browser, tmp_path):
    (token := tmp_path / "token").write_text(TOKEN)
    token.chmod(0o600)
    zone = Zone(ros)
    zone.start(journal=tmp_path / "journal", robot_timeout=600)
    web = ros.start("web", port=0, token_file=token)
    http = Http.of(ros, web)
    http.headers["Authorization"] = f"Bearer {TOKEN}"
    page = browser.open(http.url, 420, 800, color_scheme="dark")
    details, keys = page.get_by_role("region", name="Details"), page.keyboard
    for attempt, said in ("wrong", "It is in the file"), (TOKEN, "That is not the token"):
        expect(page.get_by_role("dialog")).to_contain_text(said)
        keys.type(f"{attempt}\n")
    zone.add_robot(NASTY)
    zone.health(lambda values: values["robots"] == "1")
    expect(page.locator("#link")).to_have_text("live")

    keys.press("n")
    for text in "1, 0", "nowhere", "":
        keys.type(text)
        keys.press("Tab")
    keys.type(f"{NASTY}\n")
    expect(page.locator("#task-form .error")).to_contain_text("station 'nowhere' is not a known location")
    page.get_by_label("Station").fill("500, 0")
    keys.press("Enter")
    expect(details.get_by_role("heading")).to_have_text(NASTY)
    expect(details.locator(".badge")).to_have_text("assigned")

    rows = "".join(f"row{i},move,{i},1,{i},2,cold\n" for i in range(300))
    (tmp_path / "a.csv").write_text(f"id,kind,pod_x,pod_y,target_x,target_y,needs,note\n{rows}")
    page.locator("#file").set_input_files(tmp_path / "a.csv")
    expect(page.get_by_role("dialog")).to_contain_text("300 of 300 tasks accepted")
    expect(page.get_by_role("dialog")).to_contain_text("a.csv: ignored the columns 'note'")
    keys.press("Escape")
    expect(page.locator("#concerns")).to_contain_text("no robot has all that it needs: cold")
    expect(page.get_by_text("Nothing needs a person")).to_be_hidden()
    expect(page.locator("#filters")).to_contain_text("queued 300")
    assert page.get_by_role("listbox").get_by_role("option").count() < 20
    page.get_by_role("listbox").press("End")
    expect(details.get_by_role("heading")).to_have_text("row299")
    details.get_by_role("button", name="Cancel task").press("Enter")
    expect(details.locator(".badge")).to_have_text("cancelled")
    keys.press("/")
    keys.type("IMG onerror\n")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(1)

    details.get_by_role("button", name="Force cancel").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("may still do it")
    keys.press("Enter")  # The button that has the focus goes back.
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert (
        zone.get(NASTY)[0].robot == NASTY
        and not zone.list_of("robot__img_src_x_onerror_alert_1_____").recalled
    )
    zone.report(zone.list_of("robot__img_src_x_onerror_alert_1_____"), Report.STARTED)
    expect(details.locator(".badge")).to_have_text("started")
    expect(details.locator(".links")).to_have_text(f"Robot {NASTY}")
    expect(page.locator("img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    zone.allocator.kill()
    expect(page.locator("#absence")).to_contain_text("the allocator does not answer")
    assert web.interrupt() == 0
    expect(page.locator("#absence")).to_contain_text("the web node does not answer")
    zone.start(journal=tmp_path / "journal", robot_timeout=600)
    ros.start("web", port=http.port, token_file=token)
    expect(page.locator("#absence")).to_be_hidden()
    expect(page.locator("#summary")).to_contain_text("300 open")
    details.get_by_role("button", name="Force cancel").press("Enter")
    page.get_by_role("dialog").get_by_role("button", name="Force cancel").press("Enter")
    expect(details.locator(".badge")).to_have_text("cancelled")
    assert TOKEN not in web.log

    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_label("Light or dark").press("Enter")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
