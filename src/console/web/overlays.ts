import type { App } from "./app.js";
import { type Child, h, type View } from "./dom.js";
import { markdown } from "./markdown.js";
import { button, explanation, iconButton, loaded } from "./parts.js";

/** What lies over the page. The browser's own modal dialogs keep the focus inside, and give it back. */
export function overlays(app: App): Child {
  const { notice } = app;
  const dismiss = iconButton("close", "Dismiss", () => app.set({ notice: undefined }));
  return [
    runbookDialog(app),
    questionDialog(app),
    h(
      "div.notices",
      { role: "status" },
      notice && h("div.notice", { class: notice.failed && "fail" }, h("div", {}, explanation(notice)), dismiss),
    ),
  ];
}

/** Call it after drawing. */
export function syncDialogs(root: Element): void {
  for (const dialog of root.querySelectorAll("dialog")) {
    if (!dialog.hasChildNodes()) dialog.close();
    else if (!dialog.open) dialog.showModal();
  }
}

function runbookDialog(app: App): View {
  const name = app.runbook;
  const close = (): void => {
    history.replaceState(null, "", `#/${app.route.join("/")}`);
    app.set({ runbook: undefined });
  };
  const load = (): Promise<View[]> =>
    app.client.get<{ markdown: string }>(`runbooks/${name}`).then((answer) => markdown(answer.markdown));
  return h(
    "dialog.runbook",
    { "aria-label": "Runbook", oncancel: close },
    !!name && [
      h("header", {}, h("p.label", {}, `runbooks/${name}.md`), iconButton("close", "Close the runbook", close)),
      h(
        "article.prose",
        { key: name, tabindex: 0 },
        loaded(app, app.cache.read(`runbook ${name}`, 1, load), (views) => views),
      ),
    ],
  );
}

function questionDialog(app: App): View {
  const { question } = app;
  const close = (): void => app.set({ question: undefined });
  const agree = ({ detail: clicks }: MouseEvent): void => {
    // The second half of a double click, on whatever opened the dialog, is no answer.
    if (clicks > 1) return;
    app.question?.agreed();
    close();
  };
  return h(
    "dialog.question",
    { "aria-labelledby": "question", oncancel: close },
    question && [
      h("h2", { id: "question" }, question.title),
      question.body,
      h("div.actions", {}, button("button", close, "Cancel"), button("button primary", agree, question.action)),
    ],
  );
}
