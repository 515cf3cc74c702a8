import type { Check } from "../views.js";
import type { App } from "./app.js";
import type { Loaded } from "./cache.js";
import { h, type View } from "./dom.js";
import { icon } from "./icons.js";
import { advice, button, heading, loaded, runbookLink } from "./parts.js";
import { MINUTE } from "./time.js";

const LABELS = { fail: "Failing", warn: "Warning", ok: "Fine", skipped: "Skipped" };
/** The checks ask Meta, which limits such calls by the hour. */
const CHECK_EVERY_MS = 5 * MINUTE;

export function health(app: App): Loaded<Check[]> {
  const overview = app.overview();
  if (!overview.value) return { problem: overview.problem };
  const { pause, incidents, lastFailedCallAt } = overview.value;
  const asked = JSON.stringify([app.checks, incidents]);
  const times = [Math.floor(lastFailedCallAt / MINUTE), Math.floor(performance.now() / CHECK_EVERY_MS)];
  return app.cache.read("health", JSON.stringify([asked, pause, times]), () => {
    const fresh = String(asked !== app.lastChecked);
    app.lastChecked = asked;
    return app.client.get("api/health", { fresh });
  });
}

export function healthView(app: App): View {
  const checks = health(app);
  const again = (): void => app.set({ checks: app.checks + 1 });
  const order = Object.keys(LABELS);
  return h(
    "div.page",
    {},
    heading("Health", verdict(checks.value), button("button", again, checks.busy ? "Checking…" : "Check again")),
    loaded(app, checks, (all) =>
      h("ul.card.rows", {}, all.toSorted((a, b) => order.indexOf(a.status) - order.indexOf(b.status)).map(checkRow)),
    ),
    h("p", {}, runbookLink("README", "All runbooks, by symptom")),
  );
}

function verdict(checks: Check[] | undefined): string {
  if (!checks) return "The checks send no message.";
  const troubled = checks.filter(({ status }) => status === "fail" || status === "warn").length;
  if (troubled === 0) return "Nothing needs your attention.";
  return `${troubled} of ${checks.length} checks ${troubled === 1 ? "needs" : "need"} your attention.`;
}

function checkRow({ name, status, summary, fix, runbook }: Check): View {
  const [kind = "", which] = name.split(":");
  return h(
    "li.check",
    { key: name, class: status },
    icon(status, LABELS[status]),
    h("h2", {}, kind.replaceAll("-", " "), which && h("span.label", {}, which)),
    h("div", {}, h("p", {}, advice(summary)), !!fix && h("p.fix", {}, advice(fix)), runbookLink(runbook)),
  );
}
