import type { CheckedConfig } from "../config/schema.js";

/** What the bridges need from a service's sandbox. */
export interface BridgeNeeds {
  network: boolean;
  /** Files and directories that they read. */
  reads: string[];
  /** Whether they share memory with other programs of the same user, as ROS 2's middleware does. */
  sharedMemory: boolean;
  /** What the person who installs the service must know. */
  notes: string[];
}

export function bridgeNeeds({ mqtt, ros, moos, schemas }: CheckedConfig): BridgeNeeds {
  // A value in env can be a list of paths, or a file: URL.
  const inEnv = Object.values(ros?.env ?? {}).flatMap((value) => String(value).replaceAll("file://", "").split(":"));
  const paths = [mqtt?.passwordFile, mqtt?.caFile, ros?.python, ...(ros?.setup ?? []), ...inEnv, ...schemas];
  const ros2 = ros !== undefined && ros.version !== 1;
  return {
    network: [mqtt, ros, moos].some((section) => section !== undefined),
    reads: paths.filter((path): path is string => path?.startsWith("/") === true),
    sharedMemory: ros2,
    notes: [
      ...(ros?.setup.length === 0
        ? ["a service does not have your shell's ROS settings; give them under ros.setup and ros.env"]
        : []),
      ...(ros2
        ? ["ROS 2 may pass messages in shared memory, so give --user the account that runs your ROS nodes"]
        : []),
    ],
  };
}
