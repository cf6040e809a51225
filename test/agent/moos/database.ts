import { EventEmitter, once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";

// A stand-in for MOOSDB. It shares no code with the bridge, so that one misreading of the format cannot pass both.

const TEXTS = ["source", "aux", "community", "key"];
const NUMBERS = ["time", "value", "value2"];
const EMPTY = {
  id: -1,
  kind: "D",
  source: "",
  aux: "",
  community: "",
  key: "",
  time: -1,
  value: -1,
  value2: -1,
  text: "",
};

function pack(messages) {
  const out = Buffer.alloc(messages.reduce((sum, { text = "" }) => sum + 1024 + text.length, 9));
  let at = 9;
  const string = (text) => {
    at = out.writeInt32LE(text.length, at);
    at += out.write(text, at, "latin1");
  };
  for (const given of messages) {
    const [message, start] = [{ ...EMPTY, ...given }, at];
    at = out.writeInt32LE(message.id, at + 4);
    at += out.write(message.type + message.kind, at);
    for (const name of TEXTS) string(message[name]);
    for (const name of NUMBERS) at = out.writeDoubleLE(message[name], at);
    string(message.text);
    out.writeInt32LE(at - start, start);
  }
  out.writeInt32LE(at, 0);
  out.writeInt32LE(messages.length, 4);
  return out.subarray(0, at);
}

/** Strings come as one character for each byte. */
export function unpack(packet) {
  let at = 9;
  const skip = (bytes) => {
    at += bytes;
    return at - bytes;
  };
  const string = () => packet.toString("latin1", skip(packet.readInt32LE(skip(4))), at);
  return Array.from({ length: packet.readInt32LE(4) }, () => ({
    id: packet.readInt32LE(skip(8) + 4),
    type: packet.toString("latin1", skip(1), at),
    kind: packet.toString("latin1", skip(1), at),
    ...Object.fromEntries(TEXTS.map((name) => [name, string()])),
    ...Object.fromEntries(NUMBERS.map((name) => [name, packet.readDoubleLE(skip(8))])),
    text: string(),
  }));
}

/** `clock` gives the database's time, and `realS` the time that silence is measured in. */
export class Database {
  clients = new Set();
  stored = new Map();
  /** Every write that was accepted. */
  log = [];

  constructor(community, clock = () => Date.now() / 1000, realS = () => performance.now() / 1000) {
    Object.assign(this, { community, clock, realS });
  }

  accept(socket) {
    const client = { socket, name: null, wants: new Map(), patterns: [], mail: [], heardS: this.realS() };
    let [held, greeted] = [Buffer.alloc(0), false];
    this.clients.add(client);
    socket.on("error", () => {}).on("close", () => this.clients.delete(client));
    socket.on("data", (chunk) => {
      if (!this.clients.has(client)) return;
      held = Buffer.concat([held, chunk]);
      client.heardS = this.realS();
      if (!greeted && held.length >= 32) {
        greeted = held.toString("latin1", 0, 32) === "ELKS CAN'T DANCE 2/8/10".padEnd(32, "\0");
        if (!greeted) this.drop(client);
        held = held.subarray(32);
      }
      while (greeted && this.clients.has(client) && held.length >= 9 && held.length >= held.readInt32LE()) {
        this.handle(client, unpack(held));
        held = held.subarray(held.readInt32LE());
      }
    });
  }

  drop(client) {
    this.clients.delete(client);
    client.socket.end();
  }

  dropSilent() {
    for (const client of this.clients) if (this.realS() - client.heardS > 5) this.drop(client);
  }

  /** A write by one of the mission's applications. */
  post(key, value, more = {}) {
    const content = typeof value === "number" ? { value } : { kind: "S", text: value };
    this.notify({
      ...EMPTY,
      id: this.log.length,
      type: "N",
      source: "pApp",
      key,
      time: this.clock(),
      ...content,
      ...more,
    });
    this.flush();
  }

  values(key) {
    return this.log.filter((write) => write.key === key).map(({ kind, value, text }) => (kind === "D" ? value : text));
  }

  handle(client, messages) {
    if (messages.length === 0) return this.drop(client);
    if (client.name === null) return this.welcome(client, messages[0]);
    if (client.polls) client.mail.unshift({ type: ".", value: this.clock() });
    if (messages[0].type === "T") client.mail.unshift({ ...messages[0], value: this.clock(), value2: 0 });
    for (const message of messages) {
      const { type, key, source } = message;
      const owner = [...this.clients].find(({ name }) => name === source);
      if (type === "N") this.notify(message);
      if (type === "R" && owner) this.subscribe(owner, key, message.value);
      if (type === "U") owner?.wants.delete(key);
      if (type === "*" && owner) {
        const pattern = new RegExp(`^${/VarPattern=([^,]*)/.exec(message.text)[1].replaceAll("*", ".*")}$`);
        owner.patterns.push(pattern);
        for (const known of this.stored.keys()) if (pattern.test(known)) this.subscribe(owner, known, 0);
      }
    }
    this.flush(client);
  }

  welcome(client, { key, text, time }) {
    const now = this.clock();
    if ([...this.clients].some(({ name }) => name === text)) {
      client.socket.write(
        pack([{ type: "K", kind: "S", time: now, text: `A client of this name ("${text}") already exists` }]),
      );
      return this.drop(client);
    }
    Object.assign(client, { name: text, polls: key !== "asynchronous" });
    const place = { aux: "hostname=vehicle", community: this.community };
    client.socket.write(pack([{ type: "W", ...place, time: now, value: now - time, text: "asynchronous" }]));
  }

  subscribe(client, key, intervalS) {
    client.wants.set(key, { intervalS, sentS: Number.NEGATIVE_INFINITY });
    if (this.stored.has(key)) client.mail.push({ ...this.stored.get(key), id: -1 });
  }

  notify(given) {
    const write = { ...given, community: given.community || this.community };
    if ((this.stored.get(write.key) ?? write).kind !== write.kind) return;
    this.stored.set(write.key, write);
    this.log.push(write);
    for (const { wants, patterns, mail } of this.clients) {
      const wish = wants.get(write.key) ?? (patterns.some((each) => each.test(write.key)) ? {} : null);
      if (wish === null || this.clock() - wish.sentS < wish.intervalS) continue;
      wish.sentS = this.clock();
      mail.push(write);
    }
  }

  flush(asker = null) {
    for (const client of this.clients) {
      if (client.mail.length > 0 && (!client.polls || client === asker))
        client.socket.write(pack(client.mail.splice(0)));
    }
  }
}

/** A connection that records what the database does to it. */
export function recordingSocket(record) {
  return Object.assign(new EventEmitter(), { write: record, end: () => record(null) });
}

/** A database on a loopback port. `set(false)` cuts every connection and refuses new ones. */
export async function startDatabase(community, clock) {
  const database = new Database(community, clock);
  let open = true;
  const server = createServer({ noDelay: true }, (socket) => (open ? database.accept(socket) : socket.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const timer = setInterval(() => database.dropSilent(), 500);
  const set = (state) => {
    open = state;
    for (const { socket } of database.clients) socket.destroy();
  };
  onTestFinished(() => {
    clearInterval(timer);
    set(false);
    server.close();
  });
  return Object.assign(database, { port: server.address().port, set });
}
