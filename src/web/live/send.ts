import type { Accepted } from "../../agent/api/wire.js";
import { PRIORITIES } from "../../network/config.js";
import { ageText, listText } from "../../replay/words.js";
import { html, select, show } from "../parts/dom.js";
import { payload } from "../parts/widgets.js";
import { call, failureText } from "./api.js";
import type { Fleet } from "./fleet.js";
import { confirmed, field, onSubmit } from "./forms.js";
import type { Panel } from "./panel.js";

const FORMATS = { text: "text", hex: "hex", value: "JSON" };
const LIFETIMES_S = [60, 300, 900, 3600, 6 * 3600, 86_400];

/** `crypto.randomUUID` is only for HTTPS pages. */
function freshKey(): string {
  return `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
}

/** Ids and names, with commas or spaces between them. The agent checks each. */
function destinationOf(text: string): string | number | (string | number)[] {
  const nodes = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => (/^\d+$/.test(word) ? Number(word) : word));
  if (nodes.some((node) => /^all$/i.test(String(node)))) return "all";
  return nodes.length === 1 ? nodes[0] : nodes;
}

/** The members of the request that hold the payload, as JSON text. A value goes as typed, so that no digit is lost. */
function payloadJson(format: string, text: string): string {
  if (format === "text") return `"text":${JSON.stringify(text)}`;
  if (format === "hex") return `"hex":${JSON.stringify(text.replace(/^0x|\s/g, ""))}`;
  try {
    JSON.parse(text);
  } catch {
    throw new Error('the message is not JSON; write it like {"depth_m": 40}');
  }
  return `"value":${text}${format === "value" ? "" : `,"type":${JSON.stringify(format.replace("type:", ""))}`}`;
}

function option(value: string, text: string = value): HTMLElement {
  return html("option", { value }, text);
}

class SendForm implements Panel {
  readonly element: HTMLElement;
  private readonly text: HTMLInputElement = html("input", { name: "payload", required: "", autocomplete: "off" });
  private readonly to: HTMLInputElement = html("input", {
    name: "to",
    required: "",
    size: 11,
    list: "nodes",
    placeholder: "names or all",
    autocomplete: "off",
  });
  private readonly nodes: HTMLElement = html("datalist", { id: "nodes" });
  private readonly topic: HTMLInputElement = html("input", {
    name: "topic",
    size: 7,
    placeholder: "none",
    autocomplete: "off",
  });
  private readonly format: HTMLSelectElement = select("As", []);
  private readonly priority: HTMLSelectElement = select("Priority", [
    ["", "default"],
    ...PRIORITIES.map((name): [string, string] => [name, name]),
  ]);
  private readonly lifetime: HTMLSelectElement = select("Lifetime", [
    ["", "default"],
    ...LIFETIMES_S.map((s): [string, string] => [String(s), s === 60 ? "1 min" : s === 3600 ? "1 h" : ageText(s)]),
  ]);
  private readonly receipt: HTMLInputElement = html("input", { type: "checkbox", checked: "" });
  private readonly submit: HTMLButtonElement = html("button", { type: "submit", class: "primary" }, "Send");
  private readonly result: HTMLElement = html("p", { id: "sent", role: "status" });
  /** It lasts until the form changes, so that pressing Send again after a lost answer queues nothing twice. */
  private idempotencyKey: string = freshKey();
  private fleet: Fleet | undefined;

  constructor(onSent: () => void) {
    const form = html(
      "form",
      {},
      html(
        "div",
        { class: "line" },
        field("Message", this.text, "wide"),
        field("To", this.to),
        this.submit,
        this.nodes,
      ),
      html(
        "div",
        { class: "line options" },
        field("Priority", this.priority),
        field("Lifetime", this.lifetime),
        field("As", this.format),
        field("Topic", this.topic),
        html("label", { class: "check" }, this.receipt, "Ask for receipts"),
      ),
    );
    form.addEventListener("input", (): void => this.changed());
    onSubmit(form, () => this.send().then(onSent));
    this.element = html("div", {}, form, this.result);
  }

  draw(fleet: Fleet): void {
    this.fleet = fleet;
    show(
      this.nodes,
      option("all"),
      ...fleet.members.map(({ id, name }) => option(name === `node ${id}` ? String(id) : name)),
    );
    const formats = Object.entries(FORMATS).map(([value, text]) => option(value, text));
    show(this.format, ...formats, ...fleet.data.types.map(({ name }) => option(`type:${name}`, name)));
  }

  private changed(): void {
    const type = this.fleet?.data.types.find(({ name }) => this.format.value === `type:${name}`);
    this.idempotencyKey = freshKey();
    this.topic.disabled = type !== undefined;
    this.text.placeholder = type === undefined ? "" : `JSON with ${type.fields.join(", ")}`;
  }

  private confirmBroadcast(): Promise<boolean> {
    const names = listText(this.fleet?.members.map(({ name }) => name) ?? [], 8);
    const lifetime =
      this.lifetime.value === ""
        ? `its lifetime (${ageText(this.fleet?.data.ttlS ?? 0)}, unless its topic sets another)`
        : this.lifetime.selectedOptions[0].text;
    const late = `any vehicle that comes into reach within ${lifetime}`;
    const details = [
      html("blockquote", {}, payload(this.text.value)),
      html("p", {}, `It goes to ${names === "" ? "" : `${names}, and to `}${late}.`),
    ];
    return confirmed("Send this to every vehicle?", details, "Send to all");
  }

  private async send(): Promise<void> {
    this.submit.disabled = true;
    try {
      const to = destinationOf(this.to.value);
      const options = JSON.stringify({
        to,
        topic: (!this.topic.disabled && this.topic.value.trim()) || undefined,
        priority: this.priority.value || undefined,
        ttlS: Number(this.lifetime.value) || undefined,
        receipt: this.receipt.checked,
        idempotencyKey: this.idempotencyKey,
      });
      const body = `${options.slice(0, -1)},${payloadJson(this.format.value, this.text.value)}}`;
      if (to === "all" && !(await this.confirmBroadcast())) return;
      const { id } = await call<Accepted>("POST", "v1/messages", body);
      this.text.value = "";
      this.changed();
      this.report("good", `Queued as ${id}.`);
    } catch (error) {
      this.report("bad", `Not confirmed: ${failureText(error)}.`);
    } finally {
      this.submit.disabled = false;
    }
  }

  private report(tone: string, text: string): void {
    this.result.className = tone;
    show(this.result, text);
  }
}

export function sendForm(onSent: () => void): Panel {
  return new SendForm(onSent);
}
