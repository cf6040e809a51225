import { expect, test } from "vitest";
import { metricsText } from "../../../src/agent/api/metrics.js";
import { embedAgent } from "../../support/agent.js";

test("signal quality is a metric for just those links and figures that the modem reports", async () => {
  const status = await (await embedAgent()).client.status();
  const neighbours = [
    { id: 2, signal: { snrDb: 0, dopplerMps: -1.5, fix: { azimuthDeg: 270, elevationDeg: -5 } } },
    { id: 3, signal: null },
  ];
  const lines = metricsText({ ...status, neighbours }).split("\n");
  expect(lines.filter((line) => /^seahop_link_(snr|level|doppler|modem|usbl)/.test(line))).toEqual([
    'seahop_link_snr_db{neighbour="2"} 0',
    'seahop_link_doppler_meters_per_second{neighbour="2"} -1.5',
    'seahop_link_usbl_azimuth_degrees{neighbour="2"} 270',
    'seahop_link_usbl_elevation_degrees{neighbour="2"} -5',
  ]);
});
