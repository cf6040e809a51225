import { type Child, html } from "../parts/dom.js";

export function field(label: string, control: HTMLElement, look: string = ""): HTMLElement {
  return html("label", { class: `field ${look}` }, html("span", {}, label), control);
}

export function onSubmit(form: HTMLFormElement, action: () => void): void {
  form.addEventListener("submit", (event): void => {
    event.preventDefault();
    action();
  });
}

/** Asks before an action that cannot be taken back. Enter and Escape both say no. */
export function confirmed(question: string, details: Child[], verb: string): Promise<boolean> {
  const no = html("button", { type: "button", autofocus: "" }, "Go back");
  const yes = html("button", { type: "button", class: "primary danger" }, verb);
  const buttons = html("div", { class: "choices" }, no, yes);
  const dialog = html("dialog", { "aria-label": question }, html("h2", {}, question), ...details, buttons);
  no.addEventListener("click", () => dialog.close());
  yes.addEventListener("click", () => dialog.close("yes"));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", (): void => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
