"""One allocator's namespace, as robots and operators see it."""

from diagnostic_msgs.msg import DiagnosticArray

from opmatsp_ros import msg, srv
from opmatsp_ros.nodes.common import qos

Event, Report = msg.TaskEvent, msg.TaskReport


def move(name, pod=(1, 0), target=(101, 0), **fields):
    """By default it takes so long that a robot's next task stays revisable throughout a test."""
    task = msg.Task(id=name, kind=msg.Task.MOVE, **fields)
    task.pod.x, task.pod.y = map(float, pod)
    task.target.x, task.target.y = map(float, target)
    return task


def ids(task_list):
    return [task.id for task in task_list.tasks]


class Zone:
    """The robots in `robots` are published on fleet_state for as long as the test waits for anything."""

    def __init__(self, ros, namespace=""):
        self.ros, self.namespace = ros, namespace
        self.robots = {}
        self.events = ros.listen(Event, f"{namespace}/task_events")
        self.plans = ros.listen(msg.Plan, f"{namespace}/plan")
        self._diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
        self._lists = {}
        self._states = ros.publisher(msg.FleetState, f"{namespace}/fleet_state")
        self._reports = ros.publisher(Report, f"{namespace}/task_reports")
        ros.node.create_timer(
            0.1, lambda: self._states.publish(msg.FleetState(robots=[*self.robots.values()]))
        )

    def start(self, *arguments, **parameters):
        """Without a solver unless one is asked for, and patient with robots on a busy machine."""
        parameters = {"solver_services": [""], "robot_timeout": 60} | parameters
        self.allocator = self.ros.start(
            "allocator", "-r", f"__ns:={self.namespace or '/'}", *arguments, **parameters
        )
        return self.allocator

    def add_robot(self, name, position=(0, 0), **fields):
        """Its one capability is its name, so that a task's needs can keep tests apart."""
        self.robots[name] = state = msg.RobotState(id=name, capabilities=[name], **fields)
        state.pose.position.x, state.pose.position.y = map(float, position)
        return state

    def list_of(self, topic_name, wanted=lambda task_list: True):
        """The robot's latest list, once it is as wanted."""
        if topic_name not in self._lists:
            topic = f"{self.namespace}/{topic_name}/task_list"
            self._lists[topic_name] = self.ros.listen(msg.TaskList, topic, qos.LATCHED)
        heard = self._lists[topic_name]
        self.ros.until(lambda: heard and wanted(heard[-1]))
        return heard[-1]

    def submit(self, *tasks):
        return self.ros.call(srv.SubmitTasks, f"{self.namespace}/submit_tasks", tasks=tasks).events

    def cancel(self, *names, force=False):
        return self.ros.call(srv.CancelTasks, f"{self.namespace}/cancel_tasks", ids=names, force=force).events

    def requeue(self, *names, force=False):
        return self.ros.call(
            srv.RequeueTasks, f"{self.namespace}/requeue_tasks", ids=names, force=force
        ).events

    def get(self, *names):
        return self.ros.call(srv.GetTasks, f"{self.namespace}/get_tasks", ids=names).events

    def until_state(self, name, state):
        return self.ros.until(lambda: next((event for event in self.get(name) if event.state == state), None))

    def report(self, task_list, state, **fields):
        """On the list's first ticket, unless `fields` say otherwise."""
        self.ros.until(self._reports.get_subscription_count)
        first = {"robot": task_list.robot, "task": task_list.tasks[0].id, "ticket": task_list.tickets[0]}
        self._reports.publish(Report(state=state, **first | fields))

    def set(self, name, value):
        return self.ros.set_parameter(f"{self.namespace}/allocator", name, value)

    def health(self, wanted=lambda values: True):
        """The values of the next diagnostics that are as wanted, with their level and message."""

        def match():
            while self._diagnostics:
                for status in self._diagnostics.pop(0).status:
                    values = {pair.key: pair.value for pair in status.values}
                    values |= {"level": status.level, "message": status.message}
                    if status.hardware_id == (self.namespace or "/") and wanted(values):
                        return values

        self._diagnostics.clear()
        return self.ros.until(match)

    def until_logged(self, text):
        self.ros.until(lambda: text in self.allocator.log)
