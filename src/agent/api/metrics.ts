import type { Counters, NeighbourStatus } from "../../network/status.js";
import type { AgentStatus } from "./wire.js";

type Sample = [labels: string, value: number | boolean | null | undefined];

const COUNTERS: Record<keyof Counters, [name: string, help: string]> = {
  framesSent: ["frames_sent", "Frames given to the modem."],
  framesReceived: ["frames_received", "Frames accepted from the water."],
  framesDamaged: ["frames_damaged", "Packets heard and not decoded."],
  framesForeign: ["frames_foreign", "Frames of other software."],
  framesUnauthentic: ["frames_unauthentic", "Frames altered or under another key."],
  framesReplayed: ["frames_replayed", "Frames heard a second time."],
  framesRefused: ["frames_refused", "Frames that the modem would not send."],
  noiseBytes: ["serial_noise_bytes", "Serial input that meant nothing."],
  airtimeMs: ["airtime_seconds", "Time spent transmitting."],
  routingAirtimeMs: ["routing_airtime_seconds", "Airtime spent on routing."],
  messagesAccepted: ["messages_accepted", "Messages taken from applications."],
  messagesRefused: ["messages_refused", "Messages refused."],
  messagesRelayed: ["messages_relayed", "Messages taken on for other nodes."],
  messagesDelivered: ["messages_delivered", "Messages put in the inbox."],
  messagesExpired: ["messages_expired", "Messages whose lifetime ended here."],
  duplicatesDropped: ["duplicates_dropped", "Repeats of messages already taken."],
  retries: ["retries", "Messages sent again for want of an ack."],
  sessions: ["sessions", "Transmission sessions."],
};

function family(name: string, help: string, samples: Sample[]): string {
  const type = name.endsWith("_total") ? "counter" : "gauge";
  const known = samples.filter(([, value]) => value !== null && value !== undefined);
  const lines = known.map(([labels, value]) => `seahop_${name}${labels} ${Number(value)}\n`);
  return lines.length === 0 ? "" : `# HELP seahop_${name} ${help}\n# TYPE seahop_${name} ${type}\n${lines.join("")}`;
}

/** The Prometheus text format. */
export function metricsText(status: AgentStatus): string {
  const one = (name: string, help: string, value: Sample[1]): string => family(name, help, [["", value]]);
  const perLink = (name: string, help: string, read: (link: NeighbourStatus) => Sample[1]): string => {
    const samples = status.neighbours.map((link): Sample => [`{neighbour="${link.id}"}`, read(link)]);
    return family(`link_${name}`, help, samples);
  };
  const perBridge = (key: "connected" | "held", help: string): string =>
    family(
      `bridge_${key}`,
      help,
      status.bridges.map((bridge): Sample => [`{bridge="${bridge.name}"}`, bridge[key]]),
    );
  const routes = status.routes.map((route): Sample => [`{to="${route.to}"}`, route.costS]);
  const silences = status.fleet.map(({ id, lastHeardS }): Sample => [`{node="${id}"}`, lastHeardS]);
  const counters = Object.entries(COUNTERS).map(([key, [name, help]]) =>
    one(`${name}_total`, help, status.counters[key as keyof Counters] / (key.endsWith("Ms") ? 1000 : 1)),
  );
  const identity = `{id="${status.id}",modem=${JSON.stringify(status.modem.name)},version="${status.agent.version}"}`;
  return [
    family("info", "Which node this is.", [[identity, 1]]),
    one("uptime_seconds", "Time since the agent started.", status.uptimeS),
    one("resident_memory_bytes", "Memory held by the process.", process.memoryUsage.rss()),
    one("modem_connected", "1 while the modem is set up and answers.", status.modem.connected),
    one("modem_supply_volts", "The modem's supply, as it last reported.", status.modem.info.supplyVolts),
    one("listen_only", "1 while transmission is switched off.", status.listenOnly),
    one("duty_cycle_limit_ratio", "The cap on the share of time spent transmitting.", status.dutyCycle),
    one("queue_messages", "Messages waiting, own and relayed.", status.queue.length),
    one("queue_fragments", "What counts against the queue's capacity.", status.queue.fragments),
    one("queue_capacity", "The most fragments that the queue holds.", status.queue.capacity),
    one("queue_bytes", "Payload waiting.", status.queue.bytes),
    one("queue_without_route", "Messages held for want of a route.", status.queue.withoutRoute),
    one("inbox_messages", "Messages not yet acknowledged.", status.inbox.length),
    one("inbox_bytes", "Their payloads.", status.inbox.bytes),
    one("store_failing", "1 while the disk refuses new messages.", status.store.failure !== null),
    one("stores_set_aside", "Damaged stores in the data directory.", status.store.setAside.length),
    one("mqtt_connected", "1 while the broker is connected.", status.mqtt?.connected),
    perBridge("connected", "1 while the bridge is connected."),
    perBridge("held", "Inbox messages that the bridge's other side has not taken."),
    perLink("up", "1 while the link works both ways.", (link) => link.state === "up"),
    perLink("delivery_in_ratio", "The share of its frames that arrive here.", (link) => link.deliveryIn),
    perLink("delivery_out_ratio", "The share of this node's frames that arrive there.", (link) => link.deliveryOut),
    perLink("travel_seconds", "One-way travel time.", ({ travelMs }) => travelMs && travelMs / 1000),
    perLink("silence_seconds", "Time since it was last heard.", (link) => link.heardAgoS),
    perLink("snr_db", "Signal-to-noise ratio of its latest packet.", ({ signal }) => signal?.snrDb),
    perLink("level_db", "Level of its latest packet, by the modem's own reference.", ({ signal }) => signal?.levelDb),
    perLink("doppler_meters_per_second", "Speed along the path.", ({ signal }) => signal?.dopplerMps),
    perLink("modem_quality", "The modem's own figure for its latest packet.", ({ signal }) => signal?.quality),
    perLink("usbl_azimuth_degrees", "Its azimuth in the modem's frame.", ({ signal }) => signal?.fix?.azimuthDeg),
    perLink("usbl_elevation_degrees", "Its elevation in the modem's frame.", ({ signal }) => signal?.fix?.elevationDeg),
    perLink("usbl_range_meters", "Its range, as the modem measured it.", ({ signal }) => signal?.fix?.rangeM),
    family("node_silence_seconds", "Time since a node at any distance was last heard of.", silences),
    one("transfers", "Messages of many fragments that are under way.", status.transfers.length),
    one("broadcasts_kept", "Broadcasts kept for nodes that lack them.", status.broadcasts.length),
    one("taking_turns", "1 while the fleet sends in slots that it arranged itself.", status.sharing.mode === "turns"),
    one("ordering_saved_seconds", "Predicted waiting saved against the order of arrival.", status.ordering.savedS),
    family("route_cost_seconds", "Expected delivery time of a full frame.", routes),
    ...counters,
  ].join("");
}
