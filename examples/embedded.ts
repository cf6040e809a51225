// Runs an agent inside this program, sends one message and waits for its receipt.
// Usage: node embedded.ts DATA_DIR PORT NODE_ID (Node 22.18 or later; compile it with tsc for Node 20)
import { startAgent } from "seahop";

const [dataDir, port, to] = process.argv.slice(2);
const agent = await startAgent({ id: 1, modem: "nm3", port, dataDir });

// Subscribe first, so that no change of state is missed.
const events = await agent.client.events({ types: ["state"] });
const { id } = await agent.client.send({ to: Number(to), text: "surface", priority: "urgent", receipt: true });

for await (const event of events) {
  if (event.type !== "state" || event.id !== id) continue;
  console.log(`${id} is ${event.state}`);
  if (event.state !== "queued" && event.state !== "forwarded") break;
}
await agent.stop();
