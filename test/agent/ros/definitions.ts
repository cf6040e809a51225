import { RosTypes } from "../../../src/agent/ros/types.js";

/** The fields of some standard ROS 2 types. */
export const DEFINITIONS = {
  "std_msgs/String": "string data",
  "std_msgs/Bool": "bool data",
  "std_msgs/Header": "builtin_interfaces/Time stamp\nstring frame_id",
  "sensor_msgs/NavSatStatus": "int8 STATUS_FIX = 0  # a constant\nint8 status\nuint16 service",
  "sensor_msgs/NavSatFix": `std_msgs/Header header\nNavSatStatus status\nfloat64 latitude\nfloat64 longitude
float64 altitude\nfloat64[9] position_covariance\nuint8 position_covariance_type`,
};

export function typeOf(name, definitions = DEFINITIONS, version = 2) {
  return new RosTypes(version, async (wanted) => definitions[wanted] ?? null).load(name);
}

export const FIX = {
  header: { stamp: { sec: 1_792_000_000, nanosec: 250_000_000 }, frame_id: "gps é" },
  status: { status: -1, service: 3 },
  latitude: 41.5,
  longitude: -70.7,
  altitude: -12.5,
  position_covariance: [1, 0, 0, 0, 2, 0, 0, 0, 3],
  position_covariance_type: 2,
};
