import { readSync, statSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { isatty } from "node:tty";
import { messageOf } from "../errors.js";
import {
  DEFAULT_TIMEOUT_MS,
  type Link,
  LinkError,
  type LinkListener,
  type LinkOptions,
  MAX_UNWRITTEN_BYTES,
} from "./link.js";
import { otherProgramsOn } from "./other-programs.js";

// Importing this CommonJS package as a module costs 6 MB more of resident memory.
const { SerialPort }: typeof import("serialport") = createRequire(import.meta.url)("serialport");

/** What serialport's bindings for Linux and macOS give for an open, locked, non-blocking port. */
interface OpenPort {
  fd: number;
  poller: { once(event: "readable", action: (error: Error | null) => void): void };
  set(lines: { rts: boolean; dtr: boolean }): Promise<void>;
  close(): Promise<void>;
}

const RETRY_WRITE_MS = 5;
const UNPLUGGED = "the port was unplugged";

function wouldBlock(error: unknown): boolean {
  return ["EAGAIN", "EINTR"].includes((error as NodeJS.ErrnoException).code ?? "");
}

/**
 * Reads and writes the descriptor directly. The library's stream spins for ever on the empty reads of a port that has
 * hung up, and sends each write through the thread pool, behind the store's flushes.
 */
class SerialLink implements Link {
  readonly transport = "serial";
  private readonly input: Buffer = Buffer.allocUnsafe(4096);
  private unwritten: Buffer = Buffer.alloc(0);
  private progressAtMs = 0;
  private retry: NodeJS.Timeout | undefined;
  private closing: Promise<void> | null = null;
  private wanted = true;

  constructor(
    private readonly path: string,
    private readonly port: OpenPort,
    private readonly timeoutMs: number,
    private readonly listener: LinkListener,
  ) {
    this.awaitInput();
  }

  write(bytes: Uint8Array): void {
    if (this.closing !== null) return;
    const waiting = this.unwritten.length > 0;
    if (this.unwritten.length + bytes.length > MAX_UNWRITTEN_BYTES) {
      this.lose("the port stopped taking data");
      return;
    }
    this.unwritten = Buffer.concat([this.unwritten, bytes]);
    if (waiting) return;
    this.progressAtMs = performance.now();
    this.drain();
  }

  otherPrograms(): Promise<string | null> {
    return otherProgramsOn(this.path);
  }

  close(): Promise<void> {
    this.wanted = false;
    return this.release();
  }

  private drain(): void {
    try {
      this.unwritten = this.unwritten.subarray(writeSync(this.port.fd, this.unwritten));
      this.progressAtMs = performance.now();
    } catch (error) {
      if (!wouldBlock(error)) this.lose(UNPLUGGED);
    }
    if (this.closing !== null || this.unwritten.length === 0) return;
    if (performance.now() - this.progressAtMs > this.timeoutMs) this.lose("the port stopped taking data");
    // The library's poller forgets a reader when it is asked to watch for room to write, so this polls by time.
    else this.retry = setTimeout((): void => this.drain(), RETRY_WRITE_MS);
  }

  private awaitInput(): void {
    this.port.poller.once("readable", (error: Error | null): void => {
      // Not inside the poller's callback: it must not be destroyed or restarted from there.
      setImmediate((): void => this.read(error !== null));
    });
  }

  private read(hungUp: boolean): void {
    if (this.closing !== null) return;
    let count = 0;
    let gone = hungUp;
    try {
      count = readSync(this.port.fd, this.input);
      gone ||= count === 0;
    } catch (error) {
      gone ||= !wouldBlock(error);
    }
    if (gone) this.lose(UNPLUGGED);
    else this.awaitInput();
    if (count > 0) this.listener.data(Buffer.from(this.input.subarray(0, count)));
  }

  private lose(reason: string): void {
    // The lock is free by the time the listener hears, so that it can reopen at once.
    void this.release().then((): void => {
      if (!this.wanted) return;
      this.wanted = false;
      this.listener.closed(reason);
    });
  }

  private release(): Promise<void> {
    clearTimeout(this.retry);
    // Closing waits for unsent output, and fails on a device that is gone; neither may hold up the caller.
    this.closing ??= within(this.timeoutMs, this.port.close()).then(ignore, ignore);
    return this.closing;
  }
}

function ignore(): void {}

function within<Result>(timeoutMs: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject): void => {
    const deadline = setTimeout((): void => reject(new Error("the device did not respond in time")), timeoutMs);
    work.then(resolve, reject).finally((): void => clearTimeout(deadline));
  });
}

function notAPort(path: string): LinkError {
  return new LinkError("not-a-port", `${path} is not a serial port; \`seahop bench\` lists the ports`);
}

/** The bindings report only the C library's text for an error, so that is what is matched. */
function explain(path: string, error: unknown): LinkError {
  if (error instanceof LinkError) return error;
  const text = messageOf(error);
  if (/no such (file|device)|not a directory/i.test(text)) {
    return new LinkError(
      "missing",
      `port ${path} does not exist; plug the modem in, or list ports with \`seahop bench\``,
    );
  }
  if (/inappropriate ioctl/i.test(text)) return notAPort(path);
  if (/cannot lock|resource busy/i.test(text)) {
    return new LinkError(
      "locked",
      `port ${path} is in use; stop the program that holds it (\`fuser -v ${path}\` names it)`,
    );
  }
  if (/permission denied|not permitted/i.test(text)) {
    const cure = "join the port's group (`sudo usermod -aG dialout $USER`) and log in again";
    return new LinkError("forbidden", `no permission to open port ${path}; ${cure}`);
  }
  return new LinkError("failed", `cannot open port ${path}: ${text}; check the baud rate and the adapter`);
}

export async function openSerial(options: LinkOptions, listener: LinkListener): Promise<Link> {
  const { port: path, baud, stopBits, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  if (process.platform === "win32") {
    throw new LinkError("failed", `cannot open port ${path}: serial ports need Linux or macOS; use WSL or tcp://`);
  }
  let opening: Promise<OpenPort> | undefined;
  try {
    if (!statSync(path).isCharacterDevice()) throw notAPort(path);
    opening = SerialPort.binding.open({ path, baudRate: baud, stopBits, lock: true }) as Promise<OpenPort>;
    const port = await within(timeoutMs, opening);
    if (!isatty(port.fd)) throw notAPort(path);
    // A pty, and some adapters, have no control lines to set.
    if (options.rtsLow) await within(timeoutMs, port.set({ rts: false, dtr: true })).catch(ignore);
    return new SerialLink(path, port, timeoutMs, listener);
  } catch (error) {
    void opening?.then((port: OpenPort): Promise<void> => port.close()).catch(ignore);
    throw explain(path, error);
  }
}
