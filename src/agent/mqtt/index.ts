import type { Bridge, BridgeSetup, Connection, Intake, Link } from "../bridges/bridge.js";
import type { MqttSection } from "../config/mqtt-schema.js";
import { MqttConnection } from "./connection.js";
import { TopicMap } from "./topic-map.js";
import { VersionChoice } from "./version.js";

export function createBridge(setup: BridgeSetup): Bridge {
  const { config, credentials } = setup;
  const section = config.mqtt as MqttSection;
  const topics = new TopicMap(section, setup);
  const versions = new VersionChoice(section.version);
  const options = { clientId: `seahop-${config.id}`, ...section, ...credentials.mqtt };
  return {
    peer: `broker at ${section.url}`,
    ruleFor: (topic: string | null): Intake | undefined => topics.inboundRule(topic),
    connect: (link: Link): Promise<Connection> => new MqttConnection(link, options, topics, versions).open(),
  };
}
