import { confinedContactId } from "../access/confinement.js";
import { type Call, chooseNumbers } from "../context/call.js";
import { pageOfRows, textCursor } from "../context/paging.js";
import type { Services } from "../context/services.js";
import { resolveContact } from "../people/resolve.js";
import { findByAlias } from "../store/contacts.js";
import { pageOfMessages } from "../store/message-pages.js";
import { type Message, positionOf, remarksOn } from "../store/messages.js";
import { catchUpSearch, type SearchQuery } from "../store/search.js";
import { participantOf, statusesOf } from "../store/statuses.js";
import { personKey } from "../utils/address.js";
import { isoTime } from "../utils/clock.js";
import type { ErrorBody } from "../utils/errors/envelope.js";
import { invalidArgument, isFailure } from "../utils/errors/failures.js";
import { queryTerms } from "../utils/search-terms.js";
import { shorten } from "../utils/text.js";
import { haveSameAuthor } from "./authorship.js";
import { progressOf, reportedError } from "./delivery-status.js";
import { requireMessage } from "./lookup.js";
import { type MessageView, MessageViewer, type PublicStatus, UNTRUSTED_NOTICE, VIEW_SIZES } from "./message-view.js";
import { inboxNotes } from "./notes.js";
import { noteShown } from "./shown.js";

export interface MessageQuery {
  contact?: string;
  query?: string;
  direction?: "in" | "out";
  status?: PublicStatus;
  since?: number;
  phoneNumberId?: string;
  cursor?: string;
  limit: number;
}

/** A status that Meta reported, or a version of the text. */
interface HistoryEntry {
  timestamp: string;
  status?: string;
  event?: "written" | "edited" | "revoked";
  text?: string;
  participant?: string;
  pricing?: object;
  error?: ErrorBody;
}

const MAX_HISTORY = 50;

export async function listMessages(
  call: Call,
  query: MessageQuery,
): Promise<{ messages: MessageView[]; nextCursor?: string; notes?: string[] }> {
  const { services } = call;
  const { limit, direction, status } = query;
  const numberIds = chooseNumbers(call, query.phoneNumberId);
  const before = textCursor("messages", query.cursor);
  const after = query.since === undefined ? undefined : positionOf(query.since, "");
  const search = query.query === undefined ? undefined : searchFor(query.query);
  const warnings = search ? await updateIndex(services) : [];
  const address = query.contact === undefined ? undefined : await resolveContact(call, query.contact, "contact");
  const contact = address && (await findByAlias(services.db, personKey(address.value)));

  const filter = {
    numberIds,
    contactId: (await confinedContactId(call)) ?? contact?.id,
    direction,
    status,
    search,
    after,
    before,
  };
  const rows = address && !contact ? [] : await pageOfMessages(services.db, filter, limit + 1);
  const items = await new MessageViewer(services).views(rows.slice(0, limit), VIEW_SIZES.list);
  const page = pageOfRows("messages", { rows, items, limit }, (row) => row.position);
  await noteShown(call, rows.slice(0, page.items.length));
  const notes = [...warnings, ...((await inboxNotes(services, page.items)) ?? [])];
  return { messages: page.items, nextCursor: page.nextCursor, notes: notes.length > 0 ? notes : undefined };
}

/** Text with nothing to search for, such as bare punctuation, matches nothing. */
function searchFor(text: string): SearchQuery {
  const search = queryTerms(text);
  if (search.length > 32) throw invalidArgument("query", `has ${search.length} words; the limit is 32`);
  return search;
}

async function updateIndex({ db }: Services): Promise<string[]> {
  try {
    await catchUpSearch(db);
    return [];
  } catch (error) {
    if (!isFailure(error)) throw error;
    return ["The store cannot be written to, so the search may lack the newest messages."];
  }
}

export async function describeMessage(
  call: Call,
  id: string,
): Promise<MessageView & { history: HistoryEntry[]; notes?: string[] }> {
  const message = await requireMessage(call, id, "id");
  await noteShown(call, [message]);
  const view = await new MessageViewer(call.services).view(message, VIEW_SIZES.whole);
  const history = [...(await statusHistory(call.services, message)), ...(await textHistory(call.services, message))];
  return { ...view, history: history.slice(-MAX_HISTORY), notes: view.untrusted && [UNTRUSTED_NOTICE] };
}

async function statusHistory(services: Services, message: Message): Promise<HistoryEntry[]> {
  if (!message.wamid || message.direction === "in") return [];
  const records = await statusesOf(services.db, message.wamid, message.number_id);
  const accepted = message.source === "api" ? [{ timestamp: isoTime(message.at), status: "accepted" }] : [];
  // Meta's times are whole seconds, so statuses often share one.
  records.sort((a, b) => a.at - b.at || progressOf(a.status) - progressOf(b.status));
  return [
    ...accepted,
    ...records.map((record) => ({
      timestamp: isoTime(record.at),
      status: record.status,
      participant: participantOf(record),
      pricing: record.pricing ? JSON.parse(record.pricing) : undefined,
      error: record.error ? reportedError(services, record, message.request_id) : undefined,
    })),
  ];
}

async function textHistory({ db }: Services, message: Message): Promise<HistoryEntry[]> {
  if (!message.wamid || (message.edited_text === null && !message.revoked)) return [];
  const revisions = (await remarksOn(db, message.wamid, message.number_id)).filter(
    (remark) => remark.type !== "reaction" && haveSameAuthor(remark, message),
  );
  return [message, ...revisions].map((version) => ({
    timestamp: isoTime(version.at),
    event: version === message ? "written" : version.type === "edit" ? "edited" : "revoked",
    // What its author deleted stays unread.
    text: message.revoked || !version.text ? undefined : shorten(version.text, VIEW_SIZES.list),
  }));
}
