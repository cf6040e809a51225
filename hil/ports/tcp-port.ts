import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import type { EmulatedModem } from "../line/emulated-modem.js";
import type { PacedClock } from "./paced-clock.js";
import type { ModemPort } from "./pty-port.js";

/** Output that a client leaves unread beyond this is dropped. */
const MAX_UNREAD_BYTES = 65_536;

/** A modem on a free loopback port. It serves one client: a new connection replaces the last. */
export async function openTcpPort(modem: EmulatedModem, clock: PacedClock): Promise<ModemPort> {
  let client: Socket | null = null;
  const server = createServer({ noDelay: true }, (socket: Socket): void => {
    // A client that resets the connection is simply gone.
    socket.on("error", (): void => {});
    if (!modem.plugged) {
      socket.resetAndDestroy();
      return;
    }
    client?.destroy();
    client = socket;
    clock.enter((): void => modem.connected());
    socket.on("data", (bytes: Buffer): void => clock.enter((): void => modem.write(bytes)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  modem.attach({
    data(bytes: Uint8Array): void {
      if (client?.writable && client.writableLength < MAX_UNREAD_BYTES) client.write(bytes);
    },
    unplugged: (): void => void client?.destroy(),
  });
  return {
    address: `tcp://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close(): Promise<void> {
      modem.attach(null);
      client?.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
