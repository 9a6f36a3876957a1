import pytest
from support import FIXTURES

from opmatsp_ros import InputError
from opmatsp_ros.files.vehicles import read_vehicles


def test_a_vehicles_settings_are_laid_over_the_defaults():
    fleet = read_vehicles(FIXTURES / "vehicles-1.yaml")
    own, other = fleet.of("007"), fleet.of("unlisted")
    assert (own.speed, own.horizon, own.capabilities, own.old_instant_actions) == (0.8, 4, {"cold"}, True)
    assert own.pick == {"loadType": "1200", "height": 0.25, "slowly": True, "stationType": None}
    assert (other.speed, other.pick, other.old_instant_actions) == (1.5, {"loadType": "1200"}, False)


def test_json_is_read_too(tmp_path):
    (path := tmp_path / "v.json").write_text('{"defaults": {"managed": false, "drop": {"duration": 2}}}')
    settings = read_vehicles(path).defaults
    assert (settings.managed, settings.drop) == (False, {"duration": 2})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2", "it has version 2"),
        ("agv1: {speed: 1}", "unknown key 'agv1' in the file"),
        ("vehicles: [agv1]", "vehicles must be a mapping"),
        ("vehicles: {a: {sped: 1}}", "in vehicle 'a'; did you mean 'speed'"),
        ("vehicles: {a: {speed: 0}}", "vehicle 'a': speed must be greater than 0"),
        ("defaults: {horizon: 1.5}", "horizon must be a whole number"),
        ("defaults: {lookahead: 500}", "the limit is 120"),
        ("defaults: {managed: maybe}", "managed must be true or false"),
        ("defaults: {omit: [x]}", "omit 'x' is not one of"),
        ("defaults: {charging: often}", "charging 'often' is not one of"),
        ("defaults: {pick: floor}", "pick must be a mapping"),
    ],
)
def test_a_bad_setting_is_named_with_its_file(text, cause, tmp_path):
    (path := tmp_path / "v.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"v\.yaml: .*{cause}"):
        read_vehicles(path)
