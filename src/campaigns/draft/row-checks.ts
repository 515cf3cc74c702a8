import { namesFileById } from "../../content/templates/slot-checks.js";
import type { Rates } from "../../context/rate-card.js";
import type { Services } from "../../context/services.js";
import { type TemplateDefinition, upper } from "../../graph/template-definition.js";
import { deliveryAddress } from "../../people/recipients.js";
import type { Authority } from "../../send/order.js";
import { checkAllowed } from "../../send/policy.js";
import { type KnownPerson, peopleAt } from "../../store/campaign-rows.js";
import { personKey } from "../../utils/address.js";
import { isAllowed } from "../../utils/allow-list.js";
import { toErrorBody } from "../../utils/errors/envelope.js";
import { isFailure } from "../../utils/errors/failures.js";
import { TemplateError } from "../../utils/meta-errors.js";
import { readAddress } from "../../utils/phone.js";
import { hasLostDigits, type SheetRow } from "../../utils/sheets/sheet.js";
import { oneLine, shorten, wellFormed } from "../../utils/text.js";
import { type Filling, messageFor } from "../campaign.js";
import { RECENT_MS } from "../repeats.js";
import type { Layout } from "./columns.js";

export interface Skip {
  cause: string;
  reason: string;
}

export interface CheckedRow {
  number: number;
  address?: string;
  cells: string[];
  skip?: Skip;
  country?: string;
  isStranger?: boolean;
  /** They have had this template lately. */
  isRepeat?: boolean;
  /** Why the number is refused, unless it turns out to be a contact's. */
  doubt?: Skip;
}

export interface Checking {
  services: Services;
  rates: Rates;
  numberId: string;
  authority: Authority;
  template: TemplateDefinition;
  filling: Filling;
  layout: Layout;
  /** Whether a stray separator can have shifted a row's cells. */
  mayShift: boolean;
}

export const OPTED_OUT: Skip = { cause: "opted_out", reason: "This person has opted out." };
export const NOT_ALLOWED: Skip = { cause: "not_allowed", reason: "The allow-list does not include this person." };
export const NUMBER_LEFT: Skip = { cause: "ambiguous_number", reason: "The person who had this number has left it." };
const US_MARKETING: Skip = { cause: "us_marketing", reason: "Meta delivers no marketing to the United States." };
const SHIFTED: Skip = {
  cause: "shifted_cells",
  reason: "The row has more or fewer cells than the header. Put quotes around a value that holds the separator.",
};
const NO_CONSENT: Skip = { cause: "no_consent", reason: "The list says that this person has not agreed." };
const ROUNDED = badNumber("phone ends in so many zeros that a spreadsheet has rounded it. Get it from its source");
const SHEET_ERROR = /^#(?:N\/A|REF!|VALUE!|DIV\/0!|NAME\?|NUM!|NULL!|SPILL!|ERROR!|#{3,})$/;
/** What is kept of a skipped row's values, to tell who it was. */
const MAX_KEPT = 100;

/** Decides for each row of one list whether it will be sent. */
export class RowChecker {
  /** The row in which each person first stands. */
  private readonly seen = new Map<string, number>();

  constructor(private readonly checking: Checking) {}

  async check(rows: readonly SheetRow[]): Promise<CheckedRow[]> {
    const { services, numberId, template } = this.checking;
    const checked = rows.map((row) => this.read(row));
    const aliases = checked.flatMap(({ address }) => (address ? personKey(address) : []));
    const lately = { template: template.name, since: services.clock.now() - RECENT_MS };
    const known = new Map(
      (await peopleAt(services.db, aliases, numberId, lately)).map((person) => [person.alias, person]),
    );
    for (const row of checked) {
      const person = known.get(personKey(row.address ?? ""));
      if (row.doubt && !person) Object.assign(row, { address: undefined, skip: row.doubt });
      if (row.address) row.skip ??= await this.faultOfPerson(row, row.address, person);
      if (row.skip) row.cells = row.cells.map((cell) => shorten(cell, MAX_KEPT));
    }
    return checked;
  }

  private read({ number, cells: all }: SheetRow): CheckedRow {
    const { layout, services } = this.checking;
    const cells = layout.columns.map((column) => wellFormed(all[column] ?? "").normalize());
    if (layout.name !== undefined) cells.push(shorten(oneLine(all[layout.name] ?? ""), MAX_KEPT));
    const row: CheckedRow = { number, cells, skip: this.faultOfRow(all) };
    const written = all[layout.phone] ?? "";
    if (written === "") return { ...row, skip: row.skip ?? badNumber("phone is empty") };
    try {
      const reading = readAddress(written, { defaultCountry: services.settings.defaultCountry });
      if ("error" in reading) row.doubt = badNumber(reading.error.message);
      else if (reading.address.kind === "group") return { ...row, skip: badNumber("phone is a group, not a person") };
      else if (hasLostDigits(Number(written.replace(/\D/g, "")))) row.doubt = ROUNDED;
      row.address = "error" in reading ? `+${reading.bareDigits}` : reading.address.value;
    } catch (error) {
      if (!isFailure(error, "invalid_phone_number")) throw error;
      row.skip ??= badNumber((error as Error).message);
    }
    return row;
  }

  private faultOfRow(cells: readonly string[]): Skip | undefined {
    const { header, widths, consents } = this.checking.layout;
    if (this.checking.mayShift && header) {
      if (!widths.includes(cells.length) || cells.slice(header.cells.length).some(Boolean)) return SHIFTED;
    }
    return consents.some(({ column, refuses }) => refuses(cells[column] ?? "")) ? NO_CONSENT : undefined;
  }

  private async faultOfPerson(row: CheckedRow, address: string, person?: KnownPerson): Promise<Skip | undefined> {
    const { rates, template, services } = this.checking;
    const identity = person?.id ?? personKey(address);
    const first = this.seen.get(identity);
    if (first !== undefined) return { cause: "duplicate", reason: `The same person is in row ${first}.` };
    if (person?.opted_out) return OPTED_OUT;
    if (!(await this.isAllowed(address, person))) return NOT_ALLOWED;
    try {
      row.country = rates.marketOf(person ? deliveryAddress(person, address, services.clock.now()) : address).country;
    } catch (error) {
      if (!isFailure(error, "invalid_phone_number")) throw error;
      return NUMBER_LEFT;
    }
    if (row.country === "US" && upper(template.category) === "MARKETING") return US_MARKETING;
    const fault = this.faultOfValues(row.cells);
    if (fault) return fault;
    this.seen.set(identity, row.number);
    row.isStranger = !person?.has_written && !person?.was_sent_to;
    row.isRepeat = person?.has_had_it === 1;
    return undefined;
  }

  private async isAllowed(address: string, person: KnownPerson | undefined): Promise<boolean> {
    const { authority, services } = this.checking;
    // Most are decided without asking the store for their other addresses.
    const wroteFirst = person?.has_written === 1 && !authority.caller.numberIds;
    if (authority.allowLists.every((list) => isAllowed(list, { addresses: [address], wroteFirst }))) return true;
    try {
      if (person) await checkAllowed(services.db, authority, person);
      return person !== undefined;
    } catch (error) {
      if (isFailure(error, "recipient_not_allowed")) return false;
      throw error;
    }
  }

  private faultOfValues(cells: readonly string[]): Skip | undefined {
    const { template, filling } = this.checking;
    for (const [index, slot] of filling.slots.entries()) {
      const cell = cells[index] ?? "";
      if (SHEET_ERROR.test(cell)) return badValue(slot, `is the spreadsheet's error ${shorten(cell, 10)}`);
      if (cell.includes("\ufffd")) return badValue(slot, "holds a letter that could not be read");
      // An id could name a customer's file, which an approver would not be shown.
      if (namesFileById(slot, cell)) return badValue(slot, "must be an https link in a list");
    }
    try {
      messageFor(template, filling, cells);
      return undefined;
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error;
      const { details, message } = toErrorBody(error);
      const [first] = (details?.invalid ?? []) as { slot: string; fault: string }[];
      return first ? badValue(first.slot, first.fault) : { cause: "bad_value", reason: message };
    }
  }
}

/** The reason names no number, since `forget` could not find it there. */
function badNumber(message: string): Skip {
  if (!message.startsWith("phone could be")) return { cause: "bad_number", reason: `${message}.` };
  const reason = "phone could be a national number or an international one. Write it with + and the country code.";
  return { cause: "ambiguous_number", reason };
}

function badValue(slot: string, fault: string): Skip {
  return { cause: fault === "is empty" ? "empty_value" : "bad_value", reason: `Value "${slot}" ${fault}.` };
}
