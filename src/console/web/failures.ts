import type { FailureClass, FailureHistory } from "../views.js";
import type { App } from "./app.js";
import { h, type View } from "./dom.js";
import { button, empty, heading, loaded, runbookLink } from "./parts.js";
import { moment } from "./time.js";

const SPANS = { hour: "Hour", day: "Day", week: "Week" };
const BAR = { step: 10, width: 7, height: 40 };

export function failuresView(app: App): View {
  const history = app.live<FailureHistory>(`failures?span=${app.span}`);
  const spans = Object.entries(SPANS).map(([span, label]) =>
    button("", () => app.set({ span }), label, { "aria-pressed": String(span === app.span) }),
  );
  const lead = app.overview().value?.wholeAccount
    ? "Calls that failed, and messages that failed later."
    : "Messages that failed, on this key's numbers.";
  return h(
    "div.page",
    {},
    heading("Failures", lead, h("div.segments", { role: "group", "aria-label": "Time span" }, spans)),
    loaded(app, history, (value) =>
      value.classes.length === 0
        ? empty("ok", `Nothing failed in the last ${app.span}`, "Failures show here by class, with their runbooks.")
        : h(
            "ul.card.rows",
            {},
            value.classes.map((group) => classRow(app, value, group)),
          ),
    ),
  );
}

function classRow(app: App, history: FailureHistory, group: FailureClass): View {
  const codes = group.codes.map(({ code, total, runbook }) =>
    h(
      "li",
      { key: code },
      h("code", {}, code),
      h("span.quiet", {}, `× ${total.toLocaleString()}`),
      runbookLink(runbook),
    ),
  );
  return h(
    "li.failure-class",
    { key: group.type },
    h("p.total", {}, group.total.toLocaleString()),
    h("div", {}, h("h2", {}, group.type), h("ul.codes", {}, codes)),
    h(
      "figure",
      {},
      bars(app, history, group.counts),
      h(
        "figcaption.quiet",
        {},
        h("span", {}, moment(history.since, app.now())),
        h("span", {}, `Last: ${moment(group.lastAt, app.now())}`),
      ),
    ),
  );
}

/** All classes share one scale, so that their heights can be compared. */
function bars(app: App, { since, stepMs, classes }: FailureHistory, counts: number[]): View {
  const peak = Math.max(...classes.flatMap((group) => group.counts));
  const labels = counts.map((count, index) => `${count} from ${moment(since + index * stepMs, app.now())}`);
  return h(
    "svg.bars",
    {
      viewBox: `0 0 ${counts.length * BAR.step} ${BAR.height}`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": labels.filter((_, index) => counts[index]).join("; "),
    },
    counts.map((count, index) => {
      const height = count === 0 ? 2 : Math.max(5, (count / peak) * BAR.height);
      const shape = { x: index * BAR.step, y: BAR.height - height, width: BAR.width, height, rx: 1 };
      return h("rect", { key: index, class: count > 0 && "some", ...shape }, h("title", {}, labels[index]));
    }),
  );
}
