export const BRIDGE_NAMES = ["mqtt", "ros", "moos"] as const;
export type BridgeName = (typeof BRIDGE_NAMES)[number];

export interface BridgeStatus {
  name: BridgeName;
  connected: boolean;
  /** Why it is not connected. */
  reason: string | null;
  /** What it is connected to, such as `MQTT 5`. */
  detail: string | null;
  /** Inbox messages that the other side refuses or is not ready for, and the oldest of them. */
  held: number;
  oldestHeld: { id: string; reason: string }[];
  /** The latest trouble with a single message, in either direction. */
  warning: { text: string; agoS: number } | null;
}

/** What an operator should know about a bridge, a line each. */
export function bridgeAlerts({ name, held, oldestHeld, warning }: BridgeStatus): string[] {
  const title = name.toUpperCase();
  const [oldest] = oldestHeld;
  return [
    ...(held > 0
      ? [`${title} has not taken ${held} from the inbox; the oldest is ${oldest.id}: ${oldest.reason}`]
      : []),
    ...(warning === null ? [] : [`${title}: ${warning.text} (${Math.round(warning.agoS)} s ago)`]),
  ];
}
