"""Another ROS 2 node, in the real rclpy or its stand-in. It obeys JSON lines, and prints what it hears as hex."""

import json
import os
import sys
import threading
import time

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosidl_runtime_py.utilities import get_message

rclpy.init()
node = rclpy.create_node("peer_%d" % os.getpid())
threading.Thread(target=rclpy.spin, args=[node], daemon=True).start()


def repeat(publisher, data):
    while True:
        publisher.publish(data)
        time.sleep(0.1)


for line in sys.stdin:
    action, topic, name, data = json.loads(line)
    kind = get_message(name)
    if action == "listen":
        hear = lambda data, topic=topic: print(topic, data.hex(), flush=True)
        node.create_subscription(kind, topic, hear, QoSProfile(depth=10), raw=True)
    elif action in ("sense", "command"):
        reliability = ReliabilityPolicy.BEST_EFFORT if action == "sense" else ReliabilityPolicy.RELIABLE
        publisher = node.create_publisher(kind, topic, QoSProfile(depth=5, reliability=reliability))
        threading.Thread(target=repeat, args=[publisher, bytes.fromhex(data)], daemon=True).start()
    elif action == "latch":
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_publisher(kind, topic, qos).publish(bytes.fromhex(data))
        print("latched", topic, flush=True)
os._exit(0)
