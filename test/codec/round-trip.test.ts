import fc from "fast-check";
import { expect, test } from "vitest";
import { Schemas } from "../../src/codec/index.js";

const NOW = 1_800_000_000;
const STEPS = [0.001, 0.01, 0.25, 0.5, 1, 5, 100];
const INTEGERS = ["int32", "sint32", "sfixed32", "uint32", "fixed32", "int64", "sint64", "uint64", "fixed64"];

/**
 * A random schema. Each kind of field is `{ type, options, draw }`, and `draw` gives a value with the form in which it
 * must come back.
 */
function randomSchema(int) {
  const pick = (items) => items[int(0, items.length - 1)];
  const version = pick([3, 4]);
  const declarations = [];
  const same = (value) => [value, value];

  const real = () => {
    const [type, step, low, count] = [pick(["double", "float"]), pick(STEPS), int(-2000, 2000), int(0, 5000)];
    const at = (steps) => Number((steps * step).toFixed(3));
    const draw = () => {
      const steps = low + pick([0, count, int(0, count)]);
      return [at(steps) + (int(-30, 30) / 100) * step, expect.closeTo(at(steps), 3)];
    };
    return { type, options: `min: ${at(low)} max: ${at(low + count)} resolution: ${step}`, draw, fixed: true };
  };
  const integer = () => {
    const type = pick(INTEGERS);
    const [step, count] = [
      pick([1, 10]),
      int(0, type.endsWith("64") ? 2 ** 31 - 1 : 1e6) * (type.endsWith("64") ? 99 : 1),
    ];
    const low = int(/^[uf]/.test(type) ? 0 : -1e6, 1e6);
    const options = `min: ${low * step} max: ${(low + count) * step} precision: ${step === 1 ? 0 : -1}`;
    return { type, options, draw: () => same((low + Math.round((count * int(0, 7)) / 7)) * step), fixed: true };
  };
  const bool = () => ({ type: "bool", options: "", draw: () => same(pick([true, false])), fixed: true });
  const enumeration = () => {
    const type = `E${declarations.length}`;
    const names = Array.from({ length: int(1, 9) }, (_, at) => `${type}_${at}`);
    declarations.push(`enum ${type} { ${names.map((name, at) => `${name} = ${((at * 7) % 11) - 4};`).join(" ")} }`);
    return { type, options: `packed_enum: ${pick([true, false])}`, draw: () => same(pick(names)), fixed: true };
  };
  const time = () => {
    const [type, perSecond] = pick([
      ["double", 1],
      ["uint64", 1e6],
      ["int64", 1e6],
    ]);
    const days = int(1, 4);
    const draw = () => same((NOW + int(-43_000, 43_000) * days) * perSecond);
    return { type, options: `codec: "dccl.time" num_days: ${days}`, draw, fixed: true };
  };
  const string = () => {
    const length = int(2, 9);
    const draw = () => same(pick(["é", "x", "a b,c;d.e".slice(0, length)]));
    return { type: "string", options: `max_length: ${length}`, draw };
  };
  const bytes = () => {
    const [length, counted] = [int(1, 5), pick([true, false])];
    const draw = () => {
      const hex = "ff00a5017e".slice(0, 2 * int(0, length));
      return [hex, counted || version === 4 ? hex : hex.padEnd(2 * length, "0")];
    };
    return { type: "bytes", options: `max_length: ${length} ${counted ? 'codec: "dccl.var_bytes"' : ""}`, draw };
  };

  const message = (depth, options = "") => {
    const kinds = [
      real,
      integer,
      bool,
      enumeration,
      time,
      string,
      bytes,
      ...(depth < 2 ? [() => message(depth + 1)] : []),
    ];
    const labels = ["required", "optional", "repeated", ...(version === 4 ? ["oneof"] : [])];
    const fields = Array.from({ length: int(1, 6) }, (_, at) => {
      const least = int(0, 2);
      return { ...pick(kinds)(), name: `f${at}`, label: pick(labels), least, most: least + int(1, 3) };
    });
    const line = (field, at) => {
      const { label, type, name, least, most } = field;
      const list = label === "repeated" ? `min_repeat: ${least} max_repeat: ${most}` : "";
      const head = depth === 0 && field.fixed && label === "required" ? `in_head: ${pick([true, false])}` : "";
      const all = `description: "${name}" ${field.options} ${list} ${head}`;
      return `${label === "oneof" ? "" : label} ${type} ${name} = ${20 - at} [(dccl.field) = { ${all} }];\n`;
    };
    const [choices, others] = [true, false].map((wanted) =>
      fields.filter(({ label }) => (label === "oneof") === wanted),
    );
    const lines = others.map((field) => line(field, fields.indexOf(field)));
    const oneof = `oneof choice { ${choices.map((field) => line(field, fields.indexOf(field))).join("")} }`;
    if (choices.length > 0) lines.splice(int(0, lines.length), 0, oneof);
    const type = depth === 0 ? "Top" : `M${declarations.length}`;
    declarations.push(`message ${type} { ${options}\n${lines.join("")} }`);
    const draw = () => {
      const pair = [{}, {}];
      const chosen = pick([...choices, null]);
      for (const field of fields) {
        const { label, name } = field;
        const count = { required: 1, optional: int(0, 1), oneof: Number(field === chosen) }[label];
        const items = Array.from({ length: count ?? int(field.least, field.most) }, field.draw);
        if (items.length === 0) continue;
        for (const side of [0, 1])
          pair[side][name] = label === "repeated" ? items.map((item) => item[side]) : items[0][side];
      }
      return pair;
    };
    return { type, options: "", draw };
  };

  const group = pick(["", 'codec_group: "dccl.presence"']);
  const id = pick([`id: ${int(0, 127)}`, `id: ${int(128, 32_767)}`, "omit_id: true"]);
  const { draw } = message(0, `option (dccl.msg) = { ${id} max_bytes: 100000 codec_version: ${version} ${group} };`);
  return { text: `syntax = "proto2";\n${declarations.join("\n")}`, draw };
}

function forRandomSchemas(numRuns, check) {
  const property = fc.property(fc.noShrink(fc.infiniteStream(fc.noBias(fc.nat()))), (stream) => {
    const int = (least, most) => least + (stream.next().value % (most - least + 1));
    const { text, draw } = randomSchema(int);
    check(new Schemas([{ file: "random.proto", text }]), draw, int, text);
  });
  fc.assert(property, { seed: 14, numRuns });
}

const decode = (schemas, bytes) => schemas.decode(bytes, { message: "Top", now: NOW }).value;

test("values of random schemas come back to within their step, in the stated size, and then stay the same", () => {
  forRandomSchemas(200, (schemas, draw, _int, text) => {
    const { idBytes, minBytes, maxBytes } = schemas.type("Top");
    for (let round = 0; round < 4; round++) {
      const [value, expected] = draw();
      const bytes = schemas.encode("Top", value, { now: NOW });
      expect(decode(schemas, bytes), text).toEqual(expected);
      expect(schemas.encode("Top", decode(schemas, bytes)), text).toEqual(bytes);
      expect(bytes.length - idBytes).toBeGreaterThanOrEqual(minBytes);
      expect(bytes.length - idBytes).toBeLessThanOrEqual(maxBytes);
      if (bytes.length > 0) expect(() => decode(schemas, bytes.slice(0, -1))).toThrow(/cut short|end before/);
    }
  });
});

test("random bytes decode or are refused by field, and never crash the decoder", () => {
  forRandomSchemas(100, (schemas, draw, int) => {
    const { idBytes } = schemas.type("Top");
    const bytes = schemas.encode("Top", draw()[0]).map((byte, at) => (at < idBytes ? byte : int(0, 255)));
    try {
      decode(schemas, bytes);
    } catch (error) {
      expect(error.message).toMatch(/^Top\S* (is cut short|has \d+ (items|bytes), and its schema allows)/);
    }
  });
});
