"""The connection, against real brokers."""

import shutil
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest
from rcl_interfaces.srv import GetParameters, ListParameters

from examples.vda5050 import stand
from opmatsp_ros import InputError
from opmatsp_ros.nodes.vda5050.access import Access
from opmatsp_ros.nodes.vda5050.broker import Broker

PASSWORD = " s3cr:t@ü "


def until(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@pytest.fixture(scope="module")
def secured(mosquitto, tmp_path_factory):
    """The folder and the port of a broker that wants TLS and a password. Its certificate is for 127.0.0.1."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("secured")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    for name, address in ("broker", "127.0.0.1"), ("misnamed", "127.0.0.2"):
        options = f"-subj /CN={name} -addext subjectAltName=IP:{address} -keyout {name}.key -out {name}.pem"
        subprocess.run(f"{request} {options}".split(), cwd=folder, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "master", PASSWORD], check=True)
    for name, password in ("right", PASSWORD), ("wrong", "guess"):
        (folder / name).write_text(f"master\r\n{password}\r\n", encoding="utf-8-sig")
        (folder / name).chmod(0o600)
    with stand.Broker(folder, options=tls(folder, "broker")) as broker:
        yield folder, broker.port


def tls(folder, name):
    return f"certfile {folder}/{name}.pem", f"keyfile {folder}/{name}.key", f"password_file {folder}/users"


def connect(url, prefixes=("uagv/+",), **files):
    return closing(Broker(Access.read(url, **{key: str(path) for key, path in files.items()}), prefixes))


@pytest.mark.parametrize("use_amqtt", [False, True])
def test_it_hears_its_prefix_alone_and_comes_back_after_the_broker(use_amqtt, tmp_path):
    pytest.importorskip("amqtt")
    with stand.Broker(tmp_path, use_amqtt=use_amqtt) as server, connect(server.url, ["site/a/+/"]) as broker:
        until(lambda: not broker.trouble)
        server.kill()
        until(lambda: "cannot be reached" in broker.trouble)
        broker.post("site/a/v2/acme/queued/state", {})
        server.start()
        until(lambda: not broker.trouble)
        for topic in "site/b/v2/acme/v/state", "site/a/v2/acme/v/order", "site/a/v2/acme/v/state":
            broker.post(topic, {"a": 1})
        assert until(broker.take) == [("site/a/v2/acme/v/state", b'{"a":1}', False)] and broker.losses


@pytest.mark.parametrize(
    ("scheme", "files", "trouble"),
    [
        ("mqtts", {"credentials": "right"}, "its certificate is not trusted"),
        ("mqtts", {"credentials": "wrong", "ca_file": "broker.pem"}, "check parameter 'credentials'"),
        ("mqtts", {"ca_file": "broker.pem"}, "check parameter 'credentials'"),
        ("mqtt", {}, "it may need mqtts://"),
    ],
)
def test_a_connection_that_fails_says_why(scheme, files, trouble, secured):
    folder, port = secured
    with connect(
        f"{scheme}://127.0.0.1:{port}", **{key: folder / name for key, name in files.items()}
    ) as broker:
        until(lambda: trouble in broker.trouble)


def test_a_trusted_certificate_for_another_host_is_refused(secured):
    folder, _ = secured
    with (
        stand.Broker(folder, options=tls(folder, "misnamed")) as server,
        connect(f"mqtts://127.0.0.1:{server.port}", ca_file=folder / "misnamed.pem") as broker,
    ):
        until(lambda: "mismatch" in broker.trouble)


def test_a_client_certificate_is_shown_to_a_broker_that_wants_one(secured):
    folder, _ = secured
    (both := folder / "client.pem").write_text(
        "".join((folder / f"misnamed.{end}").read_text() for end in ("pem", "key"))
    )
    options = *tls(folder, "broker"), f"cafile {folder}/misnamed.pem", "require_certificate true"
    files = {"credentials": folder / "right", "ca_file": folder / "broker.pem"}
    with stand.Broker(folder, options=options) as server:
        with connect(url := f"mqtts://127.0.0.1:{server.port}", **files) as broker:
            until(lambda: "certificate" in broker.trouble)
        with connect(url, client_certificate=both, **files) as broker:
            until(lambda: not broker.trouble)


def test_the_node_logs_in_over_tls_and_shows_the_password_nowhere(secured, ros):
    folder, port = secured
    files = {"credentials": folder / "right", "ca_file": folder / "broker.pem"}
    node = ros.start("vda5050", "--log-level", "vda5050:=debug", broker=f"mqtts://127.0.0.1:{port}", **files)
    ros.until(lambda: f"connected to mqtts://127.0.0.1:{port}" in node.log)
    second = ros.start("vda5050", broker=f"mqtts://127.0.0.1:{port}", **files)
    names = ros.call(ListParameters, "vda5050/list_parameters").result.names
    shown = [node.log, str(ros.call(GetParameters, "vda5050/get_parameters", names=names))]
    shown += [Path(f"/proc/{node.pid}/{name}").read_text(errors="replace") for name in ("cmdline", "environ")]
    assert not [text for text in shown if "s3cr" in text]
    assert second.wait() == 2 and "another vda5050 node is using" in second.log
    assert node.interrupt() == 0 and "Traceback" not in node.log


@pytest.mark.parametrize(
    ("url", "files", "cause"),
    [
        ("mqtt://me:s3cr@127.0.0.1", {}, "no user name or password"),
        ("mqtt://127.0.0.1?password=s3cr", {}, "must be mqtt://HOST:PORT"),
        ("127.0.0.1:1883", {}, "must be mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1:99999", {}, "must be mqtt://HOST:PORT"),
        ("mqtt://a..b", {}, "must be mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1", {"credentials": "me:s3cr"}, "must name a file"),
        ("mqtt://127.0.0.1", {"credentials": __file__}, "must have two lines"),
        ("mqtt://127.0.0.1", {"ca_file": "ca.pem"}, "begin the broker's URL with mqtts://"),
        ("mqtts://127.0.0.1", {"ca_file": __file__}, "must be a PEM file"),
        ("mqtts://127.0.0.1", {"client_certificate": "missing.pem"}, "No such file"),
    ],
)
def test_bad_access_is_refused_without_repeating_a_secret(url, files, cause):
    with pytest.raises(InputError, match=cause) as raised:
        Access.read(url, **files)
    assert "s3cr" not in str(raised.value)


def test_a_password_that_others_can_read_gets_a_warning(tmp_path):
    (path := tmp_path / "login").write_text("me\ns3cr")
    path.chmod(0o644)
    with pytest.warns(UserWarning) as caught:
        access = Access.read("mqtt://broker.invalid", str(path))
    assert [str(each.message).rpartition("; ")[2] for each in caught] == [
        "use mqtts://",
        "run chmod 600 on it",
    ]
    assert "s3cr" not in repr(access)


@pytest.mark.parametrize("prefix", ["uagv/#", "ua+gv", "/", "a\0b"])
def test_a_prefix_that_is_no_topic_is_refused(prefix):
    with pytest.raises(InputError, match="levels before the manufacturer"):
        Broker(Access.read("mqtt://127.0.0.1:1"), [prefix])
