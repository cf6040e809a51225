// Sends a value to a node, then prints and acknowledges one message.
// Usage: node client.ts DATA_DIR NODE_ID (Node 22.18 or later; compile it with tsc for Node 20)
import { Client, type ReceivedMessage } from "seahop";

const [dataDir, to] = process.argv.slice(2);
const client = new Client({ dataDir });

const { id } = await client.send({ to: Number(to), topic: "nav", value: { depthM: 42, headingDeg: 270 } });
console.log(`queued ${id}`);

const done = new AbortController();
await client.receive(
  (message: ReceivedMessage): void => {
    console.log(`from ${message.from}: ${JSON.stringify(message.value ?? message.text ?? message.hex)}`);
    done.abort();
  },
  { signal: done.signal },
);
