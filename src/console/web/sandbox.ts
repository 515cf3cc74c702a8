import type { Incident, Phone, PhoneMessage } from "../views.js";
import type { App } from "./app.js";
import { type Child, h, type View } from "./dom.js";
import { icon } from "./icons.js";
import { actOnSubmit, advice, button, heading, loaded, theirs } from "./parts.js";
import { timeOfDay } from "./time.js";

type Play = (action: string, input?: object) => Promise<unknown>;

export function incidentsView(app: App): View {
  const incidents = app.cache.read("incidents", 1, () => app.client.get<Incident[]>("api/sandbox/incidents"));
  return h(
    "div.page",
    {},
    heading("Incidents", "Break something on Meta's side, see it in Health and Failures, then fix it."),
    loaded(app, incidents, (all) =>
      h(
        "ul.card.rows",
        {},
        all.map((incident) => incidentRow(app, incident)),
      ),
    ),
  );
}

function incidentRow(app: App, { name, description }: Incident): View {
  const active = app.overview().value?.incidents?.includes(name);
  const verb = active ? "Fix" : "Cause";
  const toggle = (): Promise<void> =>
    app.act(() => app.client.post(`api/sandbox/${verb.toLowerCase()}`, { incident: name }));
  const title = name.replaceAll("-", " ");
  return h(
    "li.incident",
    { key: name },
    h(
      "div",
      {},
      h("h2", {}, title, active && h("span.pill.fail", {}, "Active")),
      h("p.quiet", {}, advice(description)),
    ),
    button(active ? "button primary" : "button", toggle, verb, { "aria-label": `${verb} ${title}` }),
  );
}

export function phoneView(app: App): View {
  const query = app.customer ? { customer: app.customer } : undefined;
  // One name for all customers, so that the chooser stays in place, and in focus, while another's chat loads.
  const phone = app.live("phone", async () => ({
    ...(await app.client.get<Phone>("api/sandbox/phone", query)),
    of: query?.customer,
  }));
  return h(
    "aside.handset",
    { "aria-label": "The customer's phone" },
    h("p.role", {}, h("strong", {}, "Sandbox: the customer's phone"), "What you type here comes from the customer."),
    h(
      "div.device",
      {},
      loaded(app, phone, (value) => screen(app, value, value.of === app.customer)),
    ),
  );
}

function screen(app: App, { customers, chat }: Phone, current: boolean): Child {
  const chosen = customers.find(({ address }) => address === app.customer) ?? customers[0];
  const play: Play = (action, input) =>
    app.client.post(`api/sandbox/${action}`, { customer: chosen?.address, ...input });
  const choose = (event: Event): void => {
    app.customer = (event.target as HTMLSelectElement).value;
    app.refresh();
  };
  const say = actOnSubmit(app, (text) => play("say", { text }));
  const options = customers.map((one) =>
    h("option", { key: one.address, value: one.address, selected: one === chosen }, one.name),
  );
  return [
    h(
      "header",
      {},
      h(
        "label",
        {},
        h("span.label", {}, `You play ${chosen?.address}`),
        h("select", { "aria-label": "Customer", onchange: choose }, options),
      ),
      button("button", () => app.act(() => play("read")), "Read", { title: "Read the business's messages" }),
      h("p.quiet", {}, chosen?.description),
    ),
    h(
      "div.scroller",
      { tabindex: 0, role: "log", "aria-label": "Messages on the phone" },
      current &&
        h(
          "ol.messages",
          {},
          chat.map((message) => phoneBubble(app, message, play)),
        ),
      current && chat.length === 0 && h("p.loading", {}, "Say hello. Nothing here reaches a real person."),
    ),
    h(
      "form.composer",
      { onsubmit: say },
      h("input", {
        "aria-label": "Message to the business",
        placeholder: "Write as the customer",
        maxlength: 4096,
        dir: "auto",
      }),
      h("button.icon-button.primary", { "aria-label": "Send as the customer" }, icon("send")),
    ),
  ];
}

function phoneBubble(app: App, { wamid, from, at, text, buttons }: PhoneMessage, play: Play): View {
  return h(
    "li.message",
    { key: wamid, class: from === "customer" ? "out" : "in" },
    h("div.bubble", {}, h("p.text", {}, theirs(text)), h("p.stamp", {}, timeOfDay(at))),
    buttons?.map(({ title }) => button("tap", () => app.act(() => play("tap", { title })), theirs(title))),
  );
}
