"""The quality of service of each kind of topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

EVENTS = QoSProfile(depth=10_000)
"""Reliable and volatile, and deep enough for a burst: tasks, reports and events."""

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Reliable, and a late subscriber gets the last message: task lists, plans, maps and AMCL's pose."""

POSES = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to one robot's poses. Best effort hears both kinds of publisher."""

SERVICES = QoSProfile(depth=1_000)
"""The default depth of 10 would drop requests when more callers than that ask at once."""

FLEET_STATE = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
"""As POSES, but with room for several fleet managers, whose messages would otherwise displace each other."""

FEATURES = QoSProfile(depth=10_000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""As LATCHED, with room for every robot's message."""
