"""docs/ros.md and the released ROS surface, against the running nodes.

`OPMATSP_UPDATE_DOCS=1 scripts/test test/nodes/test_reference.py` rewrites the page's generated parts.
"""

import json
import os
import re
import sys

import pytest
import yaml
from support import ROOT, surface
from support.ros_harness import Ros

PAGE = ROOT / "docs" / "ros.md"
GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
UNUSED = {
    "driver": ("locations", "clearance"),
    "vda5050": ("locations", "clearance"),
    "solver": ("traffic",),
    "web": ("frame", "traffic", "clearance"),
}
FLOOR = ("metric", "map", "keepout", "robot_radius", "frame")


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    with Ros(folder) as ros:
        assert (
            ros.run(sys.executable, ROOT / "test/support/describe_nodes.py", folder / "nodes.json").wait()
            == 0
        )
    return json.loads((folder / "nodes.json").read_text())


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def parameter_table(parameters):
    rows = [
        (
            f"`{name}`" + " †" * parameter["changeable"],
            f"`{json.dumps(parameter['default'])}`",
            parameter["description"],
        )
        for name, parameter in parameters.items()
    ]
    return table(("Parameter", "Default", "Meaning"), rows)


def node_section(node):
    deliveries = {}
    for way, name, kind, delivery in node["endpoints"]:
        deliveries.setdefault((f"`{name}`", way, f"`{kind}`"), []).append(delivery)
    rows = [(*key, " and ".join(values)) for key, values in deliveries.items()]
    own = {name: parameter for name, parameter in node["parameters"].items() if name not in FLOOR}
    return table(("Name", "Way", "Type", "Delivery"), rows) + "\n" + parameter_table(own)


def interface_section(folder):
    paths = sorted((ROOT / folder).iterdir())
    return "\n".join(f"### {path.stem}\n\n```text\n{path.read_text()}```\n" for path in paths)


def test_the_reference_page_says_what_the_code_does(nodes):
    sections = {name: node_section(node) for name, node in nodes.items()}
    sections["floor"] = parameter_table({name: nodes["allocator"]["parameters"][name] for name in FLOOR})
    sections |= {folder: interface_section(folder) for folder in ("msg", "srv")}
    page = PAGE.read_text()
    assert {match[2] for match in GENERATED.finditer(page)} == sections.keys()
    fresh = GENERATED.sub(lambda match: f"{match[1]}{sections[match[2]]}{match[3]}", page)
    if os.environ.get("OPMATSP_UPDATE_DOCS"):
        PAGE.write_text(fresh)
    assert PAGE.read_text() == fresh, __doc__


def test_the_nodes_agree_on_the_default_floor(nodes):
    for name in FLOOR:
        defaults = {
            node["parameters"][name]["default"] for node in nodes.values() if name in node["parameters"]
        }
        assert len(defaults) == 1, name


def test_every_released_parameter_topic_and_service_is_still_there(nodes):
    surface.assert_kept("node", surface.node_names(nodes))


def test_every_released_function_for_robots_is_still_there():
    surface.assert_kept("ros-python", surface.ros_python_names())


def test_the_parameter_file_lists_every_parameter_at_its_default(nodes):
    file = yaml.safe_load((ROOT / "config" / "opmatsp.yaml").read_text())
    for name in "allocator", "solver", "mock_fleet", "driver", "vda5050", "web":
        given = file["/**"]["ros__parameters"] | file[f"/**/{name}"]["ros__parameters"]
        for unused in UNUSED.get(name, ()):
            del given[unused]
        given |= {f"ga.{key}": value for key, value in given.pop("ga", {}).items()}
        declared = {k: v["default"] for k, v in nodes[name]["parameters"].items() if "<robot>" not in k}
        declared |= {"speedup": 10.0} if name == "mock_fleet" else {}  # The launch file runs it on /clock.
        assert {key: [] if value == [""] else value for key, value in given.items()} == declared
