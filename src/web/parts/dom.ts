/** Strings become text nodes. No part of either page is ever parsed from markup, so a payload cannot become any. */
export type Child = Node | string | null;

type Attributes = Record<string, string | number>;

function fill<Made extends Element>(element: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children.filter((child) => child !== null));
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces an element's contents unless they are the same, which would only lose the reader's selection. */
export function show(parent: Element, ...children: Child[]): void {
  const next = children.flatMap((child) =>
    typeof child === "string" ? [document.createTextNode(child)] : (child ?? []),
  );
  const same =
    next.length === parent.childNodes.length && next.every((child, at) => child.isEqualNode(parent.childNodes[at]));
  if (!same) parent.replaceChildren(...next);
}

export function button(label: string, action: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

export function select(
  label: string,
  options: [value: string, text: string][],
  action?: (value: string) => void,
): HTMLSelectElement {
  const element = html(
    "select",
    { "aria-label": label },
    ...options.map(([value, text]) => html("option", { value }, text)),
  );
  element.addEventListener("change", () => action?.(element.value));
  return element;
}
