import { createReadStream } from "node:fs";
import { DAY, isoTime, MINUTE } from "../utils/clock.js";
import { SANDBOX } from "./account.js";
import { storeFile } from "./files.js";
import { joinGroup } from "./groups.js";
import { downloadUrl, keepMedia } from "./media.js";
import { type Meta, threadId } from "./meta.js";
import type { Choice, Json, Message, Person } from "./model.js";
import { contactOf, idsOf, personAt, savePerson, userIdOf, waIdOf } from "./people.js";
import { render } from "./render.js";
import { reportStatus } from "./statuses.js";

export interface ChatMessage {
  wamid: string;
  from: "business" | "customer";
  /** ISO 8601. */
  at: string;
  type: string;
  text: string;
  buttons?: { id: string; title: string }[];
}

export interface CustomerMedia {
  type: "image" | "video" | "audio" | "document" | "sticker";
  bytes?: Uint8Array;
  path?: string;
  mimeType: string;
  caption?: string;
  filename?: string;
}

export interface OrderItem {
  /** The product's retailer id. */
  productId: string;
  quantity?: number;
  price?: number;
  currency?: string;
}

interface Extras {
  /** What the phone shows, where the content alone does not say. */
  text?: string;
  replyTo?: string;
  groupId?: string;
}

/** A person's phone. Each action resolves, with its wamid if it has one, once its webhook has been attempted. */
export class Customer {
  private readonly key: string;
  private readonly numberId: string;

  constructor(
    private readonly meta: Meta,
    address: string,
    { name, numberId = SANDBOX.phoneNumberId }: { name?: string; numberId?: string } = {},
  ) {
    const person = personAt(meta, address);
    if (!person) throw new Error(`"${address}" is neither a phone number with its country code nor a user id.`);
    if (name) savePerson(meta, { ...person, name });
    this.key = person.key;
    this.numberId = meta.number(numberId).id;
  }

  private get person(): Person {
    return this.meta.people.get(this.key) as Person;
  }

  get userId(): string {
    return this.person.userId;
  }

  get waId(): string | undefined {
    return this.person.waId;
  }

  chat(): ChatMessage[] {
    return this.shown().map(({ wamid, from, at, type, text, buttons }) => ({
      wamid,
      from,
      at: isoTime(at),
      type,
      text,
      ...(buttons && { buttons: buttons.map(({ id, title }) => ({ id, title })) }),
    }));
  }

  say(text: string, { replyTo }: { replyTo?: string } = {}): Promise<string> {
    return this.write("text", { body: text }, { replyTo });
  }

  async sendMedia({ type, bytes, path, mimeType, caption, filename }: CustomerMedia): Promise<string> {
    if (!bytes && !path) throw new Error("sendMedia needs bytes or a path.");
    const chunks = bytes ? [bytes] : lazily(path as string);
    const file = await storeFile(this.meta.mediaDir, chunks, { mimeType, filename });
    const { id } = keepMedia(this.meta, this.numberId, file, 7);
    return this.write(type, {
      id,
      mime_type: mimeType,
      sha256: Buffer.from(file.sha256, "hex").toString("base64"),
      url: downloadUrl(this.meta, id),
      caption,
      filename,
      voice: type === "audio" ? mimeType.startsWith("audio/ogg") : undefined,
    });
  }

  sendLocation(place: { latitude: number; longitude: number; name?: string; address?: string }): Promise<string> {
    return this.write("location", place);
  }

  /** Taps a reply button, list row or template quick reply, in the latest message that offers it. */
  async tap(titleOrId: string): Promise<string> {
    const [replyTo, { kind, ...choice }] = this.offered(
      `a button or row "${titleOrId}"`,
      ({ id, title, kind }) =>
        kind !== "link" && kind !== "flow" && (id === titleOrId || title.toLowerCase() === titleOrId.toLowerCase()),
    );
    const extras = { replyTo, text: choice.title };
    if (kind === "template") return this.write("button", { payload: choice.id, text: choice.title }, extras);
    return this.write("interactive", { type: kind, [kind]: choice }, extras);
  }

  async answerFlow(values: Json): Promise<string> {
    const [replyTo, { id }] = this.offered("a Flow", ({ kind }) => kind === "flow");
    const nfm_reply = { name: "flow", body: "Sent", response_json: JSON.stringify({ ...values, flow_token: id }) };
    return this.write("interactive", { type: "nfm_reply", nfm_reply }, { replyTo, text: "[Flow answered]" });
  }

  /** An empty emoji takes the reaction back. */
  react(wamid: string, emoji: string): Promise<string> {
    return this.write("reaction", { message_id: wamid, emoji: emoji || undefined });
  }

  async edit(wamid: string, text: string): Promise<string> {
    this.rewrite(wamid, text, 15 * MINUTE);
    return this.announce("edit", { original_message_id: wamid, message: { type: "text", text: { body: text } } });
  }

  async revoke(wamid: string): Promise<string> {
    this.rewrite(wamid, "[deleted]", 2 * DAY);
    return this.announce("revoke", { original_message_id: wamid });
  }

  order(items: OrderItem[], text?: string): Promise<string> {
    const product_items = items.map(({ productId, quantity = 1, price = 10, currency = "USD" }) => ({
      product_retailer_id: productId,
      quantity,
      item_price: price,
      currency,
    }));
    return this.write("order", { catalog_id: SANDBOX.catalogId, text, product_items });
  }

  /** Opens the chat, which reads every delivered message. */
  async read(): Promise<void> {
    const reports = this.shown().map((message) => {
      if (message.sent?.status !== "delivered") return undefined;
      this.meta.record({ ...message, sent: { ...message.sent, status: "read" } });
      return reportStatus(this.meta, message, { status: "read", person: this.person, delayMs: 0 });
    });
    await Promise.all(reports);
  }

  stopMarketing(): Promise<void> {
    return this.preferMarketing("stop");
  }

  resumeMarketing(): Promise<void> {
    return this.preferMarketing("resume");
  }

  async changeNumber(to: string): Promise<string> {
    const waId = waIdOf(to);
    if (!waId) throw new Error(`"${to}" is not a phone number with its country code.`);
    const before = this.person;
    const after = savePerson(this.meta, { ...before, waId, userId: userIdOf(waId) });
    const body = `User ${before.name} changed from ${before.waId ?? before.userId} to ${waId}`;
    const system = { type: "user_changed_number", body, ...idsOf(after), previous_user_id: before.userId };
    return this.announce("system", system, {}, before);
  }

  answerCallPermission(accept: boolean): Promise<string> {
    const expiresAt = this.meta.clock.now() + 7 * DAY;
    this.meta.updateThread(this.numberId, this.person, { callPermission: { granted: accept, expiresAt } });
    const call_permission_reply = {
      response: accept ? "accept" : "reject",
      ...(accept && { is_permanent: false, expiration_timestamp: this.meta.seconds(expiresAt) }),
      response_source: "user_action",
    };
    const text = accept ? "[calls allowed]" : "[calls declined]";
    return this.write("interactive", { type: "call_permission_reply", call_permission_reply }, { text });
  }

  /** Rings the business and hangs up unanswered. Resolves with the call's id. */
  async call(): Promise<string> {
    const { meta, numberId, person } = this;
    const id = `wacid.${meta.state.nextId()}`;
    meta.updateThread(numberId, person, { lastInboundAt: meta.clock.now() });
    const ends = { from: person.waId, from_user_id: person.userId, to: meta.number(numberId).display.slice(1) };
    for (const step of [
      { event: "connect", session: { sdp_type: "offer", sdp: "v=0\r\n" } },
      { event: "terminate", status: "COMPLETED" },
    ]) {
      const calls = [{ id, ...ends, direction: "USER_INITIATED", timestamp: String(meta.seconds()), ...step }];
      await meta.notifyNumber(numberId, "calls", { contacts: [contactOf(person)], calls }, 0);
    }
    return id;
  }

  /** Follows the invite link. Where the group needs approval, this asks to join. */
  async joinGroup(groupId: string): Promise<void> {
    await this.meta.state.transaction(() => joinGroup(this.meta, groupId, this.person));
  }

  async sayInGroup(groupId: string, text: string): Promise<string> {
    if (!this.meta.groups.get(groupId)?.members.includes(this.key)) {
      throw new Error(`This customer is not in the group ${groupId}.`);
    }
    return this.write("text", { body: text }, { groupId });
  }

  private shown(): Message[] {
    const all = this.meta.messages.list(threadId(this.numberId, this.key));
    return all.filter(({ sent }) => sent?.status !== "failed" && sent?.status !== "held");
  }

  private offered(what: string, matches: (choice: Choice) => boolean): [wamid: string, choice: Choice] {
    for (const { wamid, buttons } of this.shown().reverse()) {
      const choice = buttons?.find(matches);
      if (choice) return [wamid, choice];
    }
    throw new Error(`No message on this customer's phone offers ${what}.`);
  }

  private rewrite(wamid: string, text: string, withinMs: number): void {
    const message = this.meta.messages.get(wamid);
    if (message?.from !== "customer" || message.peer !== this.key || this.meta.clock.now() - message.at > withinMs) {
      throw new Error(`${wamid} is not a message that this customer sent in the last ${withinMs / MINUTE} minutes.`);
    }
    this.meta.record({ ...message, text });
  }

  private preferMarketing(value: "stop" | "resume"): Promise<void> {
    const { meta, numberId, person } = this;
    meta.updateThread(numberId, person, { marketingStopped: value === "stop" });
    const detail = `User requested to ${value} marketing messages`;
    const preference = { ...idsOf(person), category: "marketing_messages", value, detail, timestamp: meta.seconds() };
    const change = { contacts: [contactOf(person)], user_preferences: [preference] };
    return meta.notifyNumber(numberId, "user_preferences", change, 0);
  }

  /** A message that shows in the chat and opens the window. */
  private write(type: string, content: object, extras: Extras = {}): Promise<string> {
    const { meta, numberId, person } = this;
    return meta.state.transaction(() => {
      const wamid = meta.newWamid();
      const at = meta.clock.now();
      const text = extras.text ?? render(type, content).text;
      meta.record({ wamid, from: "customer", at, numberId, peer: extras.groupId ?? person.key, type, text });
      if (!extras.groupId) meta.updateThread(numberId, person, { lastInboundAt: at });
      return this.announce(type, content, extras, person, wamid);
    });
  }

  private async announce(
    type: string,
    content: object,
    { replyTo, groupId }: Extras = {},
    person = this.person,
    id = this.meta.newWamid(),
  ): Promise<string> {
    const { meta, numberId } = this;
    if (meta.blocked.get(threadId(numberId, person.key))) return id;
    const quotesOwn = replyTo && meta.messages.get(replyTo)?.from === "customer";
    const message = {
      context: replyTo && { from: quotesOwn ? person.waId : meta.number(numberId).display.slice(1), id: replyTo },
      from: person.waId,
      from_user_id: person.userId,
      group_id: groupId,
      id,
      timestamp: String(meta.seconds()),
      type,
      [type]: content,
    };
    const contacts = type === "system" ? undefined : [contactOf(person)];
    await meta.notifyNumber(numberId, "messages", { contacts, messages: [message] }, 0, id);
    return id;
  }
}

/** Opens the file only when it is read, so that a missing one fails the reader and not the process. */
async function* lazily(path: string): AsyncGenerator<Buffer> {
  yield* createReadStream(path);
}
