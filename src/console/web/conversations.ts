import type { MessageView, Page, ThreadPage, ThreadSummary } from "../views.js";
import type { App } from "./app.js";
import { type Child, h, type View } from "./dom.js";
import { icon } from "./icons.js";
import { bubble, gist, statusMark } from "./message.js";
import { empty, loaded, paged, theirs } from "./parts.js";
import { dayOf, timeLeft, timeOfDay } from "./time.js";

export function conversationsView(app: App): View {
  const [, chosen] = app.route;
  const list = paged<Page<ThreadSummary>>(app, "conversations", {}, "Show more");
  if (list.value?.items.length === 0 && !list.problem) {
    const hint = app.overview().value?.incidents
      ? "Write something on the sandbox's phone, or let your agent send a message."
      : "Messages appear here as they are sent and received.";
    return h("div.page", {}, h("h1.unseen", {}, "Conversations"), empty("chat", "No conversations yet", hint));
  }
  return h(
    "div.inbox",
    { class: chosen && "reading" },
    h(
      "section.threads",
      { "aria-label": "Conversations" },
      h("h1", {}, "Conversations"),
      loaded(app, list, ({ items }) =>
        h(
          "ul",
          {},
          items.map((thread) => row(app, thread, thread.id === chosen)),
        ),
      ),
      list.more,
    ),
    h(
      "section.thread",
      { key: chosen, "aria-label": "Conversation" },
      chosen ? thread(app, chosen) : empty("chat", "Choose a conversation", "Reading here marks nothing as read."),
    ),
  );
}

function avatar({ name }: ThreadSummary): View {
  const initials = (name?.match(/(?<=^|\s)\p{L}/gu) ?? []).slice(0, 2).join("").toUpperCase();
  return h("span.avatar", { "aria-hidden": "true" }, initials || icon("chat"));
}

function row(app: App, summary: ThreadSummary, current: boolean): View {
  const { id, name, contact, lastMessage: last, awaitingReply } = summary;
  const day = last && dayOf(last.timestamp, app.now());
  return h(
    "li",
    { key: id },
    h(
      "a",
      { href: `#/conversations/${id}`, "aria-current": current && "true" },
      avatar(summary),
      h("strong.clipped", {}, theirs(name ?? contact)),
      last && h("time.quiet", { datetime: last.timestamp }, day === "Today" ? timeOfDay(last.timestamp) : day),
      last && h("span.gist.quiet", {}, statusMark(last), h("span.clipped", {}, theirs(gist(last)))),
      awaitingReply && h("span.dot", { role: "img", "aria-label": "Awaits a reply", title: "Awaits a reply" }),
    ),
  );
}

function thread(app: App, id: string): Child {
  const page = paged<ThreadPage>(app, "messages", { thread: id }, "Show earlier messages");
  const back = h("a.back.icon-button", { href: "#/conversations", "aria-label": "All conversations" }, icon("back"));
  return [
    h("header", {}, back, page.value && about(app, page.value.thread)),
    loaded(app, page, ({ items }) =>
      h(
        "div.scroller",
        { tabindex: 0, role: "log", "aria-label": "Messages" },
        h("div", {}, page.more, h("ol.messages", {}, withDays(app, items.toReversed()))),
      ),
    ),
  ];
}

function about(app: App, summary: ThreadSummary): Child {
  const { name, contact, phoneNumberId, marketingOptOut, windowOpenUntil: until } = summary;
  const facts = [name && contact, phoneNumberId && `via ${phoneNumberId}`, marketingOptOut && "no marketing"];
  const open = until !== undefined && Date.parse(until) > app.now();
  return [
    avatar(summary),
    h("div.who", {}, h("h2.clipped", {}, theirs(name ?? contact)), h("p.quiet", {}, facts.filter(Boolean).join(" · "))),
    h(
      "p.pill",
      { class: open && "ok", title: "Outside the 24-hour window, only templates arrive" },
      icon("clock"),
      open ? `Window: ${timeLeft(until, app.now())} left` : "Window closed",
    ),
  ];
}

function withDays(app: App, messages: MessageView[]): Child {
  const days = messages.map(({ timestamp }) => dayOf(timestamp, app.now()));
  return messages.map((message, index) => [
    days[index] !== days[index - 1] && h("li.day", { key: days[index] }, days[index]),
    bubble(app, message),
  ]);
}
