"""A stand-in for rclpy, with the behaviour that was observed in ROS 2 Humble and that the bridge depends on.

Nodes meet in the directory STAND_IN_DOMAIN, which has a datagram socket for each subscription. No network is used.
"""

import json
import os
import re
import select
import socket
import uuid

from .qos import DurabilityPolicy, ReliabilityPolicy

running = False


class InvalidTopicNameException(Exception):
    pass


def _place(name):
    return os.path.join(os.environ["STAND_IN_DOMAIN"], name)


def _announce(role, kind, topic, qos):
    if not re.fullmatch(r"(/[A-Za-z_]\w*)+", topic):
        raise InvalidTopicNameException(topic)
    entry = {
        "role": role,
        "topic": [topic, kind.name],
        "reliable": qos.reliability is ReliabilityPolicy.RELIABLE,
        "lasting": qos.durability is DurabilityPolicy.TRANSIENT_LOCAL,
        "pid": os.getpid(),
        "path": _place(uuid.uuid4().hex[:8]),
    }
    return entry, lambda: _write(entry["path"] + ".json", json.dumps(entry).encode())


def _write(path, data):
    with open(path + ".new", "wb") as file:
        file.write(data)
    os.rename(path + ".new", path)


def _matches(own, role):
    for name in os.listdir(_place("")):
        if not name.endswith(".json"):
            continue
        with open(_place(name)) as file:
            other = json.load(file)
        offered, asked = (own, other) if role == "subscription" else (other, own)
        fits = offered["reliable"] >= asked["reliable"] and offered["lasting"] >= asked["lasting"]
        if other["role"] == role and other["topic"] == own["topic"] and fits and os.path.exists("/proc/%d/fd/0" % other["pid"]):
            yield other


class Publisher:
    def __init__(self, kind, topic, qos):
        self.entry, show = _announce("publisher", kind, topic, qos)
        show()

    def get_subscription_count(self):
        return len(list(_matches(self.entry, "subscription")))

    def publish(self, data):
        if type(data) is not bytes:
            raise TypeError("Expected a message or bytes, got %s" % type(data))
        padded = data + bytes(-len(data) % 4)
        _write(self.entry["path"] + ".last", padded)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            for subscription in _matches(self.entry, "subscription"):
                try:
                    out.sendto(padded, subscription["path"])
                except ConnectionRefusedError:
                    pass


class Node:
    def __init__(self):
        self.callbacks = {}

    def create_publisher(self, kind, topic, qos):
        return Publisher(kind, topic, qos)

    def create_subscription(self, kind, topic, callback, qos, raw=False):
        assert raw, "the stand-in passes only serialized messages"
        entry, show = _announce("subscription", kind, topic, qos)
        inlet = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        inlet.bind(entry["path"])
        show()
        for publisher in _matches(entry, "publisher"):
            if entry["lasting"] and os.path.exists(publisher["path"] + ".last"):
                with open(publisher["path"] + ".last", "rb") as file:
                    inlet.sendto(file.read(), entry["path"])
        self.callbacks[inlet] = callback

    def destroy_node(self):
        self.callbacks = {}


def init():
    global running
    running = True


def shutdown():
    global running
    running = False


def create_node(name):
    assert running, "rclpy.init() has not been called"
    return Node()


def spin(node):
    while running:
        callbacks = dict(node.callbacks)
        for inlet in select.select(list(callbacks), [], [], 0.05)[0]:
            callbacks[inlet](inlet.recv(1 << 20))
