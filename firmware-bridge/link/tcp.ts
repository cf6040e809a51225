import { connect, type Socket } from "node:net";
import {
  DEFAULT_TIMEOUT_MS,
  type Link,
  LinkError,
  type LinkListener,
  type LinkOptions,
  MAX_UNWRITTEN_BYTES,
  tcpAddress,
} from "./link.js";

/** A pulled Ethernet cable closes nothing; only keep-alive probes find it. */
const KEEP_ALIVE_MS = 15_000;

const CURES: Record<string, string> = {
  ECONNREFUSED: "the connection was refused; check the port number and that no other program holds the modem",
  ENOTFOUND: "the host name is unknown; check it, or give the modem's IP address",
  EAI_AGAIN: "the host name cannot be looked up; give the modem's IP address",
  ETIMEDOUT: "nothing answered in time; check the modem's power, cable and address",
};

class TcpLink implements Link {
  readonly transport = "tcp";
  private open = true;

  constructor(
    private readonly socket: Socket,
    private readonly timeoutMs: number,
    listener: LinkListener,
  ) {
    let reason = "the modem closed the connection";
    socket.on("error", (error: NodeJS.ErrnoException): void => {
      reason = error.code === undefined ? error.message : `the connection was lost (${error.code})`;
    });
    socket.on("data", (bytes: Buffer): void => {
      if (this.open) listener.data(bytes);
    });
    socket.on("close", (): void => {
      if (!this.open) return;
      this.open = false;
      listener.closed(reason);
    });
  }

  write(bytes: Uint8Array): void {
    if (!this.open || this.socket.destroyed) return;
    const stuck = (): void => void this.socket.destroy(new Error("the modem stopped taking data"));
    if (this.socket.writableLength + bytes.length > MAX_UNWRITTEN_BYTES) {
      stuck();
      return;
    }
    const deadline = setTimeout(stuck, this.timeoutMs).unref();
    this.socket.write(Buffer.from(bytes), (): void => clearTimeout(deadline));
  }

  async close(): Promise<void> {
    this.open = false;
    this.socket.destroy();
  }
}

export function openTcp(options: LinkOptions, listener: LinkListener): Promise<Link> {
  const timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  const address = tcpAddress(options.port);
  return new Promise((resolve, reject): void => {
    const socket = connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
    const fail = ({ code = "" }: { code?: string }): void => {
      clearTimeout(deadline);
      socket.destroy();
      const cure = CURES[code] ?? `the network reports ${code}; check the modem's power, cable and address`;
      reject(new LinkError("unreachable", `cannot reach ${options.port}: ${cure}`));
    };
    const deadline = setTimeout(fail, timeoutMs, { code: "ETIMEDOUT" });
    socket.on("error", fail).once("connect", (): void => {
      clearTimeout(deadline);
      resolve(new TcpLink(socket.off("error", fail), timeoutMs, listener));
    });
  });
}
