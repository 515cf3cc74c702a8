import type { ThreadPage } from "../views.js";
import type { App } from "./app.js";
import { type Child, h, type View } from "./dom.js";
import { icon } from "./icons.js";
import { actOnSubmit, button, iconButton, theirs } from "./parts.js";
import { dayOf } from "./time.js";

/** Where there is no room for the panel, this opens it. The latest note is in sight, since it may be an allergy. */
export function contactStrip(app: App, { card: { tags, contactNotes } }: ThreadPage): View {
  const latest = contactNotes.at(-1);
  const others = contactNotes.length > 1 ? `+${contactNotes.length - 1}` : undefined;
  const summary = [
    h("span.clipped", {}, latest ? theirs(latest.text) : h("span.quiet", {}, "No notes")),
    others && h("span.pill", {}, others),
    tags.slice(0, 2).map((tag) => h("span.pill.tag", {}, h("span.clipped", {}, theirs(tag)))),
  ];
  return button(
    "strip",
    () => app.set({ showsContact: !app.showsContact }),
    [
      icon("note"),
      !app.showsContact && summary,
      h("span.link", {}, app.showsContact ? "Back to the messages" : "Notes and tags"),
    ],
    { "aria-expanded": String(app.showsContact) },
  );
}

export function contactPanel(app: App, { thread, card }: ThreadPage): View {
  const editable = !app.overview().value?.readOnly;
  const post = (change: object): Promise<unknown> => app.client.post("api/contact", { thread: thread.id, ...change });
  const change = (what: object): Promise<void> => app.act(() => post(what));
  const adder = (label: string, changeFor: (text: string) => object): Child => {
    const onsubmit = actOnSubmit(app, (text) => post(changeFor(text)));
    return (
      editable &&
      h(
        "form.adder",
        { key: label, onsubmit },
        h("input", { "aria-label": label, placeholder: label, dir: "auto" }),
        h("button.button", { "aria-label": `${label}: save` }, "Save"),
      )
    );
  };
  const confirm = (title: string, body: Child, action: string, what: object): void =>
    app.set({ question: { title, body: h("p.text", {}, body), action, agreed: () => change(what) } });

  const tags = card.tags.map((tag) =>
    h(
      "li.pill.tag",
      { key: tag },
      button("clipped", () => app.set({ search: `#${tag}` }), theirs(tag), { title: "Find everyone with this tag" }),
      editable && iconButton("close", `Remove the tag ${tag}`, () => change({ removeTags: [tag] })),
    ),
  );
  const notes = card.contactNotes
    .toReversed()
    .map(({ id, text, author, timestamp }) =>
      h(
        "li.note",
        { key: id },
        h("p.text", {}, theirs(text)),
        editable &&
          iconButton("close", "Remove this note", () =>
            confirm("Remove this note?", theirs(text), "Remove", { removeNote: id }),
          ),
        h("p.label", {}, theirs(author), ` · ${dayOf(timestamp, app.now())}`),
      ),
    );
  const optOut = (): void =>
    confirm(
      "Stop marketing to them?",
      "Replies and other templates still go. Only they or the operator can undo it.",
      "Opt out",
      { optOut: true },
    );
  return h(
    "aside.contact",
    { "aria-label": "Contact" },
    h(
      "section",
      {},
      h("h3", {}, "Notes"),
      h("p.label", {}, "Agents read these too."),
      adder("Add a note", (addNote) => ({ addNote })),
      h("ul.notes", {}, notes),
    ),
    h(
      "section",
      {},
      h("h3", {}, "Tags"),
      tags.length > 0 && h("ul.chips", {}, tags),
      adder("Add a tag", (tag) => ({ addTags: [tag] })),
    ),
    editable &&
      h(
        "section",
        {},
        h("h3", {}, "Name"),
        adder("Give a name", (name) => ({ name })),
      ),
    h(
      "section",
      {},
      h("h3", {}, "Marketing"),
      card.optedOut ? h("p.quiet", {}, "Opted out") : editable && button("link", optOut, "Record an opt-out"),
    ),
  );
}
