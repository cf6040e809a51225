import { z } from "zod";
import { FILTER_RULE, isFilter } from "../topic-filter.js";

const field = z
  .string()
  .max(200)
  .regex(/^[^.]+(\.[^.]+)*$/, "give a field's name, with dots for nested ones, such as nav.lat")
  .optional();

function together(a: unknown, b: unknown): boolean {
  return (a === undefined) === (b === undefined);
}

/** Tells the fleet page and the report which messages hold a vehicle's position. */
export const positionsSchema = z
  .strictObject({
    topic: z
      .string()
      .refine(isFilter, FILTER_RULE)
      .optional()
      .describe("The topic, topic filter or schema type of the messages that hold their sender's position."),
    latitude: field.describe("The field with degrees north. Default: lat or latitude."),
    longitude: field.describe("The field with degrees east. Default: lon, lng or longitude."),
    x: field.describe("The field with metres east of a local origin, in place of longitude."),
    y: field.describe("The field with metres north of that origin, in place of latitude."),
    depth: field.describe("The field with metres below the surface. Default: depth_m or depth."),
    heading: field.describe("The field with degrees clockwise from north. Default: heading_deg or heading."),
    here: z
      .array(z.number())
      .length(2)
      .optional()
      .describe("Where this node is, if it sends no position: [latitude, longitude], or [x, y] if x is set."),
    staleS: z
      .number()
      .min(1)
      .optional()
      .describe("A position older than this is marked stale. Default: four times the usual interval between them."),
  })
  .refine(({ x, y }) => together(x, y), "give both x and y, or neither")
  .refine(
    ({ here, x }) => here === undefined || x !== undefined || (Math.abs(here[0]) <= 90 && Math.abs(here[1]) <= 180),
    "here is not a latitude and a longitude; give degrees, such as [57.12, -2.03]",
  );

export type PositionsSection = z.output<typeof positionsSchema>;
