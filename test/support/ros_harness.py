"""Real node processes, and a probe to talk to them, on a DDS domain of their own on this machine."""

import os
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import rclpy
import yaml
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.demo.processes import without_shared_memory
from support import ROOT

PATIENCE = 120
"""Seconds until a wait fails. Only a broken test, or a first compilation, takes that long."""

# On Linux the ports of other domains may be handed out to unrelated programs.
DOMAINS = [*range(70, 102), *range(215, 233)]


class Process:
    """A program in a process group of its own, with its output in a file."""

    def __init__(self, command, log_path, env):
        self._log_path = log_path
        with log_path.open("w") as log:
            self._popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=env,
                cwd=log_path.parent,
                start_new_session=True,
            )
        self.pid = self._popen.pid

    @property
    def log(self):
        return self._log_path.read_text()

    @property
    def returncode(self):
        """None while it runs."""
        return self._popen.poll()

    def wait(self, timeout=PATIENCE):
        return self._popen.wait(timeout)

    def interrupt(self):
        """Press Ctrl-C, which reaches the whole group, and return the exit code."""
        os.killpg(self.pid, signal.SIGINT)
        return self.wait()

    def kill(self):
        """SIGKILL, to this process alone."""
        self._popen.kill()
        self.wait()

    def close(self):
        # A clean exit first: a killed Fast DDS leaves its shared memory behind.
        if self.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                os.killpg(self.pid, signal.SIGINT)
                self.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()


class Ros:
    """A context manager. The probe, `node`, runs its callbacks only while a method here waits."""

    def __init__(self, folder):
        self._folder = folder
        self._processes = []
        self._clients = {}
        domain, self._claim = _claim_domain()
        # rcl reads this from the environment only, so it is set for the probe as well.
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        self.env = (
            os.environ
            | without_shared_memory(ROOT / "config")
            | {
                "ROS_DOMAIN_ID": str(domain),
                "ROS_HOME": str(folder / "ros_home"),
                "PYTHONUNBUFFERED": "1",
            }
        )
        self._context = rclpy.Context()
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("probe", context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self._processes):
            process.close()
            print(process.log)  # pytest shows it if the test failed
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
        self._claim.close()

    def run(self, *command, **env):
        """Start any program on this domain."""
        log_path = self._folder / f"process{len(self._processes)}.log"
        self._processes.append(Process([str(word) for word in command], log_path, self.env | env))
        return self._processes[-1]

    def start(self, node, *ros_args, **parameters):
        """Start one of our nodes: `start("solver", "-r", "__ns:=/east", time_limit=0.5)`."""
        arguments = list(ros_args)
        if node == "solver":
            parameters.setdefault("preload", [""])  # saves seconds at each start
        if parameters:
            path = self._folder / f"process{len(self._processes)}.yaml"
            plain = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in parameters.items()}
            path.write_text(yaml.safe_dump({"/**": {"ros__parameters": plain}}, width=10_000))
            arguments += ["--params-file", path]
        return self.run(sys.executable, "-m", f"opmatsp_ros.nodes.{node}", "--ros-args", *arguments)

    def until(self, condition, timeout=PATIENCE):
        """Spin until `condition()` is true, and return it."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "\n".join(process.log[-3000:] for process in self._processes)
                raise TimeoutError(f"the condition was still false after {timeout} s\n{logs}")
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def listen(self, kind, topic, profile=qos.EVENTS):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, profile)
        return messages

    def publisher(self, kind, topic, profile=qos.EVENTS, subscribers=0):
        """A publisher, once it has that many subscribers."""
        publisher = self.node.create_publisher(kind, topic, profile)
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    def client(self, kind, service):
        """The service's client, once the service is there."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service, qos_profile=qos.SERVICES)
        self.until(self._clients[service].service_is_ready)
        return self._clients[service]

    def call(self, kind, service, **fields):
        """Call a service and return its reply. DDS can lose one, so a silent call is repeated."""
        for patience in (5, 15, PATIENCE):
            future = self.client(kind, service).call_async(kind.Request(**fields))
            with suppress(TimeoutError):
                self.until(future.done, patience + max(0, min(PATIENCE, 2 * fields.get("time_limit", 0))))
                return future.result()
        raise TimeoutError(f"{service} did not answer\n" + "\n".join(p.log[-3000:] for p in self._processes))

    def set_parameter(self, node, name, value):
        """Returns the SetParametersResult."""
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]


def _claim_domain():
    """An abstract socket marks a domain as taken, for every test process, until it is closed."""
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0opmatsp_ros-test-domain-{domain}")
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise RuntimeError("every DDS domain for tests is taken")
