"""Sends a value to a node, then prints and acknowledges one message. Standard library only.

Usage: python3 client.py DATA_DIR NODE_ID
"""

import http.client
import json
import os
import socket
import sys
from typing import Any


def call(data_dir: str, method: str, path: str, body: Any = None) -> Any:
    connection = http.client.HTTPConnection("localhost")
    connection.sock = socket.socket(socket.AF_UNIX)
    try:
        connection.sock.settimeout(90)
        connection.sock.connect(os.path.join(data_dir, "agent.sock"))
        connection.request(method, path, None if body is None else json.dumps(body))
        response = connection.getresponse()
        answer = json.load(response)
    finally:
        connection.close()
    if response.status >= 300:
        raise RuntimeError(answer["error"]["message"])
    return answer


def main(data_dir: str, to: int) -> None:
    fix = {"depthM": 42, "headingDeg": 270}
    print("queued", call(data_dir, "POST", "/v1/messages", {"to": to, "topic": "nav", "value": fix})["id"])

    messages = []
    while not messages:
        messages = call(data_dir, "GET", "/v1/inbox?limit=1&waitS=60")["messages"]
    message = messages[0]
    print(f"from {message['from']}:", json.dumps(message.get("value", message.get("text", message["hex"]))))
    # Acknowledge last: until then the message outlives a crash of this program.
    call(data_dir, "POST", "/v1/inbox/ack", {"serials": [message["serial"]]})


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
