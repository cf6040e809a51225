import type { Accepted } from "../../agent/api/wire.js";
import { MAX_NODE_ID, PRIORITIES } from "../../network/config.js";
import { html, select, show } from "../parts/dom.js";
import { card, note } from "../parts/widgets.js";
import { call, setToken, Unauthorised } from "./api.js";

function field(label: string, control: HTMLElement, look: string = ""): HTMLElement {
  return html("label", { class: `field ${look}` }, html("span", {}, label), control);
}

function onSubmit(form: HTMLFormElement, action: () => void): void {
  form.addEventListener("submit", (event): void => {
    event.preventDefault();
    action();
  });
}

/** `crypto.randomUUID` is only for HTTPS pages. */
function freshKey(): string {
  return `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
}

export function sendCard(onSent: () => void): HTMLElement {
  const to = html("input", { name: "to", required: "", size: 6, placeholder: "id or all", autocomplete: "off" });
  const text = html("input", { name: "payload", required: "", autocomplete: "off" });
  const topic = html("input", { name: "topic", size: 10, placeholder: "optional", autocomplete: "off" });
  const format = select("As", [
    ["text", "text"],
    ["hex", "hex"],
  ]);
  const priority = select(
    "Priority",
    PRIORITIES.map((name) => [name, name]),
  );
  priority.value = "normal";
  const submit = html("button", { type: "submit", class: "primary" }, "Send");
  const result = html("p", { id: "sent", role: "status" });
  const form = html(
    "form",
    {},
    field("Message", text, "wide"),
    field("To", to),
    field("As", format),
    field("Topic", topic),
    field("Priority", priority),
    submit,
  );
  // The key lasts until the form changes, so that pressing Send again after a lost answer queues nothing twice.
  let idempotencyKey = freshKey();
  form.addEventListener("input", (): void => {
    idempotencyKey = freshKey();
  });
  const send = async (): Promise<string> => {
    const target = to.value.trim().toLowerCase();
    if (!/^(\d+|all)$/.test(target)) throw new Error(`give a node id from 1 to ${MAX_NODE_ID}, or all`);
    const { id } = await call<Accepted>("POST", "messages", {
      to: target === "all" ? target : Number(target),
      [format.value]: format.value === "hex" ? text.value.replace(/^0x|\s/g, "") : text.value,
      topic: topic.value.trim() || undefined,
      priority: priority.value,
      idempotencyKey,
    });
    text.value = "";
    idempotencyKey = freshKey();
    return id;
  };
  onSubmit(form, async (): Promise<void> => {
    submit.disabled = true;
    try {
      show(result, `Queued as ${await send()}.`);
      result.className = "good";
    } catch (error) {
      show(
        result,
        `Not confirmed: ${error instanceof Unauthorised ? "the token is wrong" : (error as Error).message}.`,
      );
      result.className = "bad";
    }
    submit.disabled = false;
    onSent();
  });
  return card("send", "Send", [], form, result);
}

export function tokenCard(refused: boolean, onEntered: () => void): HTMLElement {
  const token = html("input", {
    type: "password",
    name: "token",
    required: "",
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "off",
  });
  const form = html(
    "form",
    {},
    field("Token", token, "wide"),
    html("button", { type: "submit", class: "primary" }, "Open"),
  );
  onSubmit(form, (): void => {
    setToken(token.value.trim());
    onEntered();
  });
  const wrong = refused ? html("p", { class: "bad", role: "alert" }, "The agent refused that token.") : null;
  return card(
    "token",
    "This agent needs its token",
    [],
    note("It is in the file that the agent's tcp.tokenFile names."),
    form,
    wrong,
  );
}
