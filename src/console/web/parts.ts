import type { Page } from "../views.js";
import type { App, Question } from "./app.js";
import type { Loaded } from "./cache.js";
import type { Problem } from "./client.js";
import { type Child, h, type Props, type View } from "./dom.js";
import { type IconName, icon } from "./icons.js";
import { timeLeft } from "./time.js";

export function button(
  classes: string,
  onclick: (event: MouseEvent) => unknown,
  label: Child,
  props: Props = {},
): View {
  return h("button", { type: "button", class: classes, onclick, ...props }, label);
}

export function iconButton(name: IconName, label: string, onclick: () => unknown): View {
  return button("icon-button", onclick, icon(name), { "aria-label": label, title: label });
}

/** Someone else's words: their direction cannot leak into ours. */
export function theirs(text: string | undefined): Child {
  return !!text && h("bdi", {}, text);
}

/** Our own advice, in which backticks mark commands and settings. */
export function advice(text: string | undefined): Child {
  return text?.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));
}

export function runbookLink(name: string | undefined, label = "Runbook"): Child {
  return !!name && h("a.runbook-link", { href: `#/runbooks/${name}`, title: name }, icon("book"), label);
}

export function explanation({ message, nextStep, runbook }: Problem): Child {
  return [h("p", {}, advice(message)), !!nextStep && h("p.quiet", {}, advice(nextStep)), runbookLink(runbook)];
}

export function empty(name: IconName, title: string, hint: string): View {
  return h("div.empty", {}, icon(name), h("h2", {}, title), h("p", {}, advice(hint)));
}

export function heading(title: Child, lead: Child, ...tools: Child[]): View {
  return h("header.heading", {}, h("div", {}, h("h1", {}, title), h("p.quiet", {}, lead)), tools);
}

/** What has loaded; or that it is loading; or why it could not be, above whatever is left from before. */
export function loaded<Value>(app: App, { value, problem }: Loaded<Value>, show: (value: Value) => Child): Child {
  const retry = button("button", () => app.cache.retry(), "Try again");
  return [
    problem && h("div.problem", { role: "alert" }, explanation(problem), retry),
    value === undefined ? !problem && h("p.loading", { role: "status" }, "Loading…") : show(value),
  ];
}

/** A live list, and the button that lengthens it. */
export function paged<Answer extends Page<unknown>>(
  app: App,
  path: string,
  query: Record<string, string>,
  label: string,
): Loaded<Answer> & { more: Child } {
  const name = path + JSON.stringify(query);
  const count = app.pages.get(name) ?? 1;
  const list = app.live(name, () => app.client.pages<Answer>(`api/${path}`, query, count));
  const lengthen = (): void => {
    app.pages.set(name, count + 1);
    app.refresh();
  };
  return { ...list, more: !!list.value?.nextCursor && button("button more", lengthen, label) };
}

/** A form with one field, which is emptied as its value is handed over. */
export function onSubmit(use: (value: string, field: HTMLInputElement) => unknown): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    const field = (event.target as HTMLFormElement).querySelector("input");
    const value = field?.value.trim();
    if (!field || !value) return;
    field.value = "";
    use(value, field);
  };
}

/** The same, for something that the server may refuse. The field then gets its text back. */
export function actOnSubmit(app: App, work: (value: string) => Promise<unknown>): (event: SubmitEvent) => void {
  return onSubmit((value, field) =>
    app.act(() =>
      work(value).catch((error) => {
        field.value ||= value;
        throw error;
      }),
    ),
  );
}

/** Hands a field's text to `use`, as it changes. */
export function typed(use: (value: string) => unknown): (event: Event) => void {
  return ({ target }) => void use((target as HTMLInputElement).value);
}

export function field(label: string, { key, ...input }: Props): View {
  return h("label.field", { key: key ?? label }, h("span.label", {}, label), h("input", { dir: "auto", ...input }));
}

/** The foot of a request for approval. */
export function decisionRow(app: App, expiresAt: string, decline: () => unknown, question: Question): View {
  return h(
    "div.actions",
    {},
    h("p.quiet", {}, `${timeLeft(expiresAt, app.now())} left`),
    button("button", decline, "Decline"),
    // The list can move under the pointer, so the last word is given on a copy that holds still.
    button("button primary", () => app.set({ question }), "Approve…"),
  );
}

export function counted(total: number, one: string, many: string): string {
  return `${total.toLocaleString()} ${total === 1 ? one : many}`;
}

/** Terms with their values. One that has none is left out. */
export function facts(all: Record<string, Child>): View {
  const given = Object.entries(all).filter(([, value]) => value);
  return h(
    "dl",
    {},
    given.map(([term, value]) => h("div", { key: term }, h("dt", {}, term), h("dd", {}, value))),
  );
}
