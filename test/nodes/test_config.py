import yaml
from support import ROOT

CONFIG = ROOT / "config"


def test_rviz_listens_to_the_allocators_markers_in_its_frame_and_namespace():
    view = yaml.safe_load((CONFIG / "opmatsp.rviz").read_text())["Visualization Manager"]
    shared = yaml.safe_load((CONFIG / "opmatsp.yaml").read_text())["/**"]["ros__parameters"]
    topics = {display["Class"]: display.get("Topic", {}).get("Value") for display in view["Displays"]}
    assert topics["rviz_default_plugins/MarkerArray"] == "markers"
    assert view["Global Options"]["Fixed Frame"] == shared["frame"]
