"""The ROS side of seahop's bridge: an ordinary ROS 2 or ROS 1 node that passes serialized messages.

The agent starts this script. It writes requests to standard input as JSON lines, and reads answers and news from
descriptor 3, because ROS may log to standard output. The script ends when its input closes.
"""

import base64
import importlib.util
import json
import os
import signal
import socket
import sys
import threading
import time

MAX_MESSAGE_BYTES = 1 << 20
WATCH_S = 0.25
# Room for a backlog from the inbox, which comes in a burst.
QUEUE_DEPTH = 100
# A latched message comes as soon as its publisher has connected.
LATCH_S = 3

output = os.fdopen(3, "w")
output_lock = threading.Lock()


def tell(**news):
    with output_lock:
        try:
            output.write(json.dumps(news) + "\n")
            output.flush()
        except OSError:
            os._exit(0)


def fail(text):
    tell(failed=text)
    os._exit(1)


def tell_message(rule, data, stored=False):
    if len(data) > MAX_MESSAGE_BYTES:
        tell(rule=rule, tooLarge=len(data))
    else:
        tell(rule=rule, data=base64.b64encode(data).decode(), stored=stored)


class Ros2:
    module = "rclpy"

    def definition(self, name):
        package, _, short = name.partition("/")
        for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
            path = os.path.join(prefix, "share", package, "msg", short + ".msg")
            if os.path.isfile(path):
                with open(path, encoding="utf-8", errors="replace") as file:
                    return file.read()
        return None

    def start(self, name):
        import rclpy

        rclpy.init()
        self.node = rclpy.create_node(name)

        def spin():
            try:
                rclpy.spin(self.node)
            except BaseException as error:
                fail("the node has stopped: %r" % error)
            fail("the node has stopped")

        threading.Thread(target=spin, daemon=True).start()

    def endpoint(self, name, qos):
        from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
        from rosidl_runtime_py.utilities import get_message

        durability = qos["durability"].upper()
        return get_message(name.replace("/", "/msg/")), QoSProfile(
            depth=1 if durability == "TRANSIENT_LOCAL" else QUEUE_DEPTH,
            reliability=getattr(ReliabilityPolicy, qos["reliability"].upper()),
            durability=getattr(DurabilityPolicy, durability),
        )

    def subscribe(self, rule, topic, name, qos):
        kind, profile = self.endpoint(name, qos)
        self.node.create_subscription(kind, topic, lambda data: tell_message(rule, data), profile, raw=True)

    def advertise(self, topic, name, qos):
        kind, profile = self.endpoint(name, qos)
        publisher = self.node.create_publisher(kind, topic, profile)
        return publisher.publish, publisher.get_subscription_count

    def watch(self):
        pass

    def stop(self):
        import rclpy

        self.node.destroy_node()
        rclpy.shutdown()


class Ros1:
    module = "rospy"

    def kind(self, name):
        import roslib.message

        return roslib.message.get_message_class(name)

    def definition(self, name):
        kind = self.kind(name)
        return kind and kind._full_text.split("\n" + "=" * 80)[0]

    def ask_master(self, method):
        from xmlrpc.client import ServerProxy

        uri = os.environ.get("ROS_MASTER_URI", "http://localhost:11311")
        try:
            with ServerProxy(uri) as master:
                return getattr(master, method)("/seahop")[2]
        except Exception as error:
            fail("the master at %s does not answer (%s); start roscore, or set ROS_MASTER_URI" % (uri, error))

    def start(self, name):
        socket.setdefaulttimeout(10)
        # rospy would wait for a master without a word.
        self.ask_master("getPid")
        import rospy

        rospy.init_node(name, argv=[], disable_signals=True)
        self.watched = time.monotonic()

    def subscribe(self, rule, topic, name, qos):
        import rospy

        earlier = set(dict(self.ask_master("getSystemState")[0]).get(topic, []))
        since = time.monotonic()
        md5 = self.kind(name)._md5sum

        def hear(message):
            header = message._connection_header
            publisher = header.get("callerid")
            stored = header.get("latching") == "1" and publisher in earlier and time.monotonic() - since < LATCH_S
            earlier.discard(publisher)
            # A subscription to raw bytes matches a publisher of any type.
            if header.get("md5sum") in (md5, "*"):
                tell_message(rule, message._buff, stored)
            else:
                tell(rule=rule, otherType=str(header.get("type"))[:200])

        rospy.Subscriber(topic, rospy.AnyMsg, hear, queue_size=QUEUE_DEPTH, buff_size=MAX_MESSAGE_BYTES)

    def advertise(self, topic, name, qos):
        import rospy

        kind = self.kind(name)
        publisher = rospy.Publisher(topic, kind, queue_size=QUEUE_DEPTH, latch=qos["durability"] == "transient_local")
        return lambda data: publisher.publish(kind().deserialize(data)), publisher.get_num_connections

    def watch(self):
        import rospy

        if rospy.is_shutdown():
            fail("the node was shut down; if another has its name, change ros.nodeName")
        if time.monotonic() - self.watched > 2:
            self.watched = time.monotonic()
            # rospy does not register again with a master that has restarted. Every node publishes /rosout.
            if not any(rospy.get_name() in nodes for _, nodes in self.ask_master("getSystemState")[0]):
                fail("the master has restarted")

    def stop(self):
        import rospy

        rospy.signal_shutdown("the agent has stopped")


class Bridge:
    """Each public method answers one kind of request."""

    def __init__(self):
        self.publishers = {}
        self.started = False

    def choose(self, version):
        wanted = str(version or os.environ.get("ROS_VERSION", ""))
        kinds = {"2": Ros2, "1": Ros1}
        choices = {wanted: kinds[wanted]} if wanted in kinds else kinds
        for number, kind in choices.items():
            if importlib.util.find_spec(kind.module):
                self.ros = kind()
                return int(number)
        modules = " or ".join(kind.module for kind in choices.values())
        fail(
            "%s cannot import %s; list ROS's setup.bash under ros.setup, or name ROS's Python in ros.python"
            % (sys.executable, modules)
        )

    def define(self, rosType):
        return self.ros.definition(rosType)

    def start(self, name):
        self.ros.start(name)
        self.started = True
        threading.Thread(target=self._watch, daemon=True).start()

    def subscribe(self, rule, topic, rosType, qos):
        self.ros.subscribe(rule, topic, rosType, qos)

    def advertise(self, topic, rosType, qos):
        self.publishers[topic] = self.ros.advertise(topic, rosType, qos)

    def publish(self, topic, data):
        self.publishers[topic][0](base64.b64decode(data))

    def _watch(self):
        """Reports the topics that have subscribers. A count must hold for one round, so that all have matched."""
        counts, told = {}, []
        try:
            while self.started:
                before, counts = counts, {topic: count() for topic, (_, count) in list(self.publishers.items())}
                heard = [t for t, count in counts.items() if count > 0 and (t in told or before.get(t) == count)]
                if heard != told:
                    told = heard
                    tell(subscribed=told)
                self.ros.watch()
                time.sleep(WATCH_S)
        except Exception as error:
            fail("the node has stopped: %r" % error)


def main():
    # Ctrl-C in a terminal reaches this process too. The agent ends it by closing its input.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    bridge = Bridge()
    for line in sys.stdin:
        method, arguments = json.loads(line)
        try:
            tell(answer=getattr(bridge, method)(**arguments))
        except Exception as error:
            tell(refused="%s: %s" % (type(error).__name__, error))
    try:
        if bridge.started:
            bridge.started = False
            bridge.ros.stop()
    finally:
        os._exit(0)


main()
