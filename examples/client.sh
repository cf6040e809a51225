#!/bin/sh
# Sends a value to a node, then prints and acknowledges one message.
# Usage: sh client.sh DATA_DIR NODE_ID
set -eu
socket="$1/agent.sock"
api() {
  path="$1"
  shift
  curl --silent --show-error --fail --unix-socket "$socket" "http://localhost$path" "$@"
}

api /v1/messages --data '{"to": '"$2"', "topic": "nav", "value": {"depthM": 42, "headingDeg": 270}}'

serial=
while [ -z "$serial" ]; do
  inbox=$(api '/v1/inbox?limit=1&waitS=60')
  serial=$(printf '%s\n' "$inbox" | sed -n 's/^{"messages":\[{"serial":\([0-9]*\).*/\1/p')
done
printf '%s\n' "$inbox"
api /v1/inbox/ack --data '{"serials": ['"$serial"']}'
