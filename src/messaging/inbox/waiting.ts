import { latestChangeSeq, newsBetween, seqBeforeUnreadReply } from "../../store/changes.js";
import { findByAlias } from "../../store/contacts.js";
import { findMessage } from "../../store/messages.js";
import { personKey } from "../../utils/address.js";
import { SECOND } from "../../utils/clock.js";
import { type Call, chooseNumbers } from "../call.js";
import { encodeCursor, fitPage, invalidCursor, numberCursor } from "../paging.js";
import { resolveAddress } from "../recipients.js";
import type { Services } from "../services.js";
import { type MessageView, MessageViewer, VIEW_SIZES } from "./message-view.js";
import { inboxNotes } from "./notes.js";

export interface WaitRequest {
  contact?: string;
  phoneNumberId?: string;
  cursor?: string;
  timeoutSeconds: number;
}

export interface News {
  /** What customers sent, and sends of ours that failed, in the order in which we learnt of them. */
  messages: MessageView[];
  cursor: string;
  timedOut?: true;
  notes?: string[];
}

interface Watch {
  numberIds: readonly string[];
  alias?: string;
  /** How far the change log has been read. */
  seq: number;
}

const MAX_NEWS = 20;

export async function waitForNews(call: Call, request: WaitRequest): Promise<News> {
  const { services } = call;
  const numberIds = chooseNumbers(call, request.phoneNumberId);
  const address =
    request.contact === undefined ? undefined : await resolveAddress(services, request.contact, "contact");
  const alias = address && personKey(address.value);
  const watch = { numberIds, alias, seq: await startOf(services, { numberIds, alias }, request.cursor) };

  call.progress?.(0, request.timeoutSeconds, "Waiting for a message");
  const messages = await services.feed.until(() => readNews(services, watch), {
    ms: request.timeoutSeconds * SECOND,
    signal: call.signal,
    wakesOn: (change) => change.kind !== "updated" && numberIds.includes(change.number_id),
  });
  return {
    messages: messages ?? [],
    cursor: encodeCursor("news", watch.seq),
    timedOut: messages ? undefined : true,
    notes: await inboxNotes(services, messages ?? []),
  };
}

/** With no cursor it starts now; but a quick reply can come between a send and the wait for it, and still counts. */
async function startOf({ db }: Services, watch: Omit<Watch, "seq">, cursor: string | undefined): Promise<number> {
  const latest = await latestChangeSeq(db);
  const given = numberCursor("news", cursor);
  if (given !== undefined) {
    // From another store, or from after the backup that this one was restored from.
    if (given > latest) throw invalidCursor();
    return given;
  }
  const contact = watch.alias === undefined ? undefined : await findByAlias(db, watch.alias);
  return (contact && (await seqBeforeUnreadReply(db, { ...watch, contactId: contact.id }, latest))) ?? latest;
}

/** Reads on from `watch.seq` and moves it past all that it returns or rules out. */
async function readNews(services: Services, watch: Watch): Promise<MessageView[] | undefined> {
  const { db } = services;
  const viewer = new MessageViewer(services);
  const through = await latestChangeSeq(db);
  while (watch.seq < through) {
    const changes = await newsBetween(db, { after: watch.seq, through }, watch, MAX_NEWS);
    const found: { seq: number; view: MessageView }[] = [];
    for (const { seq, kind, message_id } of changes) {
      const message = await findMessage(db, message_id);
      // A failure that a delivery has overruled since is no news.
      if (!message || (kind === "failed" && !message.error)) continue;
      found.push({ seq, view: await viewer.view(message, VIEW_SIZES.list) });
    }
    const page = fitPage(found, MAX_NEWS);
    const readAll = changes.length < MAX_NEWS && page.length === found.length;
    watch.seq = readAll ? through : ((page.at(-1) ?? changes.at(-1))?.seq ?? through);
    if (page.length > 0) return page.map(({ view }) => view);
  }
  return undefined;
}
