import { html } from "../parts/dom.js";
import { card, note } from "../parts/widgets.js";
import { setToken } from "./api.js";
import { field, onSubmit } from "./forms.js";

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
