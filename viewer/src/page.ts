// The page's elements. Whatever comes from the map is set as text, never as markup.

export function element(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}.`);
  return found;
}

export function input(id: string): HTMLInputElement {
  return element(id) as HTMLInputElement;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

let shownError: unknown;

export function takeBackError(isOver: (error: unknown) => boolean): void {
  if (isOver(shownError)) element("error").hidden = true;
}

export function showError(error: unknown): void {
  shownError = error;
  element("error-text").textContent = error instanceof Error ? error.message : String(error);
  element("error").hidden = false;
}

export type Action = () => unknown;

/** What the action throws, now or later, is shown. */
export async function attempt(action: Action): Promise<void> {
  try {
    await action();
  } catch (error) {
    showError(error);
  }
}

export function onClick(target: string | HTMLElement, action: Action): void {
  const button = typeof target === "string" ? element(target) : target;
  button.addEventListener("click", () => void attempt(action));
}

export function press(id: string, isPressed: boolean): void {
  element(id).setAttribute("aria-pressed", String(isPressed));
}

/** With a reason, the control is greyed out and the reason stands beside it. */
export function allow(id: string, whyNot = ""): void {
  const control = input(id);
  Object.assign(control, { disabled: whyNot !== "", title: whyNot });
  const label = control.closest("label");
  label?.querySelector(".why")?.remove();
  if (whyNot) label?.append(make("small", "why", whyNot));
}

export interface Row {
  text: string;
  detail?: string;
  advice?: string;
  /** A verdict's name. */
  tone?: string;
  /** For a click on the row itself. */
  go?: Action;
  button?: [text: string, action: Action] | undefined;
}

export function fillList(id: string, rows: Row[]): void {
  const items = rows.map(({ text, detail, advice, tone = "", go, button }) => {
    const face = make(go ? "button" : "div", "", text);
    if (detail) face.append(make("small", "", detail));
    if (advice) face.append(make("small", "advice", advice));
    if (go) onClick(face, go);
    const item = make("li", tone, face);
    if (button) onClick(item.appendChild(make("button", "", button[0])), button[1]);
    return item;
  });
  element(id).replaceChildren(...items);
}

/** Whether the key is meant for a field, and so is no shortcut. */
export function isTyping({ target }: KeyboardEvent): boolean {
  return target instanceof HTMLInputElement && ["text", "number"].includes(target.type);
}

export function isTouch(): boolean {
  return matchMedia("(pointer: coarse)").matches;
}
