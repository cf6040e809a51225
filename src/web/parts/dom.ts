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

function patch(parent: Node, next: Node[]): void {
  for (const [index, child] of next.entries()) {
    const old: Node | undefined = parent.childNodes[index];
    if (old === undefined) parent.appendChild(child);
    else if (old.cloneNode().isEqualNode(child.cloneNode())) patch(old, [...child.childNodes]);
    else parent.replaceChild(child, old);
  }
  while (parent.childNodes.length > next.length) parent.lastChild?.remove();
}

/** Changes only what differs, so that a refresh keeps the reader's scrolling and selection. Not for children with listeners. */
export function show(parent: Element, ...children: Child[]): void {
  patch(
    parent,
    children.flatMap((child) => (typeof child === "string" ? document.createTextNode(child) : (child ?? []))),
  );
}

export function button(label: string, action: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

/** For buttons in lists that `show` redraws: `action` gets the `data-` attribute of the one that was clicked. */
export function onAction(parent: Element, name: string, action: (value: string) => void): void {
  parent.addEventListener("click", ({ target }): void => {
    const value = (target as Element).closest(`[data-${name}]`)?.getAttribute(`data-${name}`);
    if (typeof value === "string") action(value);
  });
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
