import socket

import pytest

from opmatsp_ros.errors import InputError
from opmatsp_ros.web.http.access import Access

TOKEN = "0123456789abcdef"
TASKS = {"tasks": [{"id": "a", "kind": "move", "pod": [1, 0], "target": [5, 0]}]}


@pytest.fixture
def token_file(tmp_path):
    (path := tmp_path / "token").write_text(f"\ufeff{TOKEN}\r\n", encoding="utf-8")
    path.chmod(0o600)
    return str(path)


def test_another_sites_page_cannot_command_or_read(http):
    own = f"127.0.0.1:{http.port}"
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": f"http://{own}.other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": f"other.example@{own}"},
        {"Host": "["},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "script"},
    ):
        assert http.call("POST", "/api/tasks", TASKS, **headers)[0] == 403, headers
        assert http.call("GET", "/api/robots", **headers)[0] == 403, headers
    assert http.get("/api/tasks") == {"events": []}
    for host in own, "LOCALHOST:9", "[::1]":
        assert http.call("POST", "/api/tasks", TASKS, Host=host, Origin=f"http://{host}")[0] == 200
    with http.open("GET", "/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document") as followed_link:
        assert followed_link.status == 200
        assert "frame-ancestors 'none'" in followed_link.headers["Content-Security-Policy"]
    assert http.call("GET", "/page/../assets.py")[0] == 404


def test_with_a_token_only_the_pages_own_files_are_free(serve, token_file):
    http = serve(token_file=token_file, names=["Fleet.example"])
    assert [http.call("GET", path)[0] for path in ("/", "/page/live/main.js")] == [200, 200]
    for path in "/api/tasks", "/api/site", "/api/view", "/api/events", "/metrics", "/openapi.json":
        for wrong in "", "Bearer", f"Bearer {TOKEN}0", f"Basic {TOKEN}", "Bearer é":
            assert http.call("GET", path, Authorization=wrong)[0] == 401
    http.headers["Authorization"] = f"bearer {TOKEN}"
    assert http.get("/openapi.json")["security"] == [{"token": []}]
    hosts = "fleet.example:443", "192.0.2.7", "other.example"
    assert [http.call("POST", "/api/tasks", TASKS, Host=host)[0] for host in hosts] == [200, 200, 403]


def test_a_body_past_the_limit_is_refused_whether_or_not_it_says_its_size(http):
    assert http.call("POST", "/api/tasks", Content_Length=str(2**24 + 1))[0] == 413
    for path in "/api/tasks/table", "/api/tasks/cancel":
        with socket.create_connection(("127.0.0.1", http.port)) as connection:
            head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n2000000\r\n"
            connection.sendall(head.encode() + b" " * (2**24 + 1))
            assert connection.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"host": "0.0.0.0"}, "set token_file"),
        ({"host": "192.0.2.7"}, "set token_file"),
        ({"names": ["fleet.example"]}, "set token_file"),
        ({"host": "a..b"}, "no address"),
        ({"port": 65_536}, "from 0 to 65535"),
        ({"token_file": "the-token-itself"}, "^parameter 'token_file' must name a file"),
    ],
)
def test_it_refuses_to_listen_unguarded(given, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Access.open(**{"host": "127.0.0.1", "port": 0} | given)
    assert "the-token-itself" not in str(refusal.value)


@pytest.mark.parametrize("text", ["", "short", "two words of enough length", "sixteen-letters-é"])
def test_a_token_that_is_weak_or_fits_no_header_is_refused(tmp_path, text):
    (tmp_path / "token").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="one word of 16"):
        Access.open("127.0.0.1", 0, str(tmp_path / "token"))


def test_a_port_that_is_taken_is_named(http):
    with pytest.raises(InputError, match=f"port {http.port}: Address already in use"):
        Access.open("127.0.0.1", http.port)
