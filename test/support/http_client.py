"""Plain HTTP to a server of ours."""

import json
import re
from http.client import HTTPConnection
from urllib.parse import urlsplit


class Http:
    def __init__(self, url, **headers):
        self.url, self.port, self.headers = url, urlsplit(url).port, headers

    @classmethod
    def of(cls, ros, process):
        """Once a web node, or the demo, has said where it listens."""
        return cls(ros.until(lambda: re.search(r"the page is at (http\S+?/)(?:\s|\x1b)", process.log))[1])

    def open(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        body = json.dumps(body) if isinstance(body, dict | list) else body
        named = {name.replace("_", "-"): value for name, value in (self.headers | headers).items()}
        connection.request(method, path, body, named | {"Connection": "close"})
        return connection.getresponse()

    def call(self, method, path, body=None, **headers):
        """The status, and the JSON or the text."""
        with self.open(method, path, body, **headers) as response:
            text = response.read().decode()
        return response.status, json.loads(text) if "json" in response.headers["content-type"] else text

    def get(self, path):
        status, answer = self.call("GET", path)
        assert status == 200, answer
        return answer

    def post(self, path, body):
        status, answer = self.call("POST", path, body)
        assert status == 200, answer
        return answer

    def submit(self, *tasks):
        return self.post("/api/tasks", {"tasks": tasks})["events"]

    def robot(self, name):
        return next((robot for robot in self.get("/api/robots")["robots"] if robot["id"] == name), None)


def events_in(response):
    """Each server-sent event as its id, its kind and its data."""
    fields = {}
    for line in response:
        name, _, value = line.decode().rstrip("\n").partition(": ")
        fields[name] = value
        if not name and "data" in fields:
            yield fields["id"], fields["event"], json.loads(fields.pop("data"))
