export function byId<Found = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

/** Makes an element. Strings become text, never markup. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** A list whose elements last as long as their keys, so that focus and pictures survive an update. */
export function keyedList<Item>(
  parent: HTMLElement,
  keyOf: (item: Item) => string,
  create: (item: Item) => [element: HTMLElement, update: (item: Item) => void],
): (items: Item[]) => void {
  const shown = new Map<string, ReturnType<typeof create>>();
  return (items) => {
    const keys = new Set(items.map(keyOf));
    for (const [key, [element]] of shown) {
      if (keys.has(key)) continue;
      if (element.contains(document.activeElement))
        parent.closest('section')?.querySelector<HTMLElement>('h2, h3')?.focus();
      element.remove();
      shown.delete(key);
    }
    for (const [index, item] of items.entries()) {
      const [element, update] = shown.get(keyOf(item)) ?? create(item);
      shown.set(keyOf(item), [element, update]);
      update(item);
      if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index] ?? null);
    }
  };
}

/** Runs what the user asked for, and shows why if it fails. */
export async function attempt(task: () => unknown): Promise<void> {
  try {
    await task();
  } catch (error) {
    if (codeOf(error) === 'SIGN_IN_CANCELLED') return;
    byId('problem').hidden = false;
    byId('problem-text').textContent = `${codeOf(error)}: ${(error as Error).message}`;
  }
}

export function onClick(id: string, task: () => unknown): void {
  byId(id).addEventListener('click', () => attempt(task));
}

export function codeOf(error: unknown): string {
  const { code, name } = error as Error & { code?: unknown };
  return typeof code === 'string' ? code : name;
}
