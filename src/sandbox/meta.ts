import { type Clock, DAY, SECOND } from "../utils/clock.js";
import { SANDBOX } from "./account.js";
import { Faults } from "./faults.js";
import type {
  BusinessNumber,
  Call,
  Flow,
  Group,
  IncidentName,
  Json,
  Media,
  Message,
  Person,
  Template,
  Thread,
} from "./model.js";
import { type Collection, State } from "./state.js";
import { Webhooks } from "./webhooks.js";

export interface Credentials {
  accessToken: string;
  appSecret: string;
}

export interface Limits {
  /** Meta's limit on messages to one person. On by default. */
  pair?: boolean;
  /** Sends a second for each number. 0, the default, is no limit. */
  perSecond?: number;
  /** People reached outside a window in 24 hours. Until it is set, 100,000 is reported and nobody is counted. */
  messagingLimit?: number;
}

export interface Account extends Credentials {
  incidents: IncidentName[];
  subscribed: boolean;
  webhookOverride?: string;
  /** Set through the API. A URL given to `setWebhookUrl` takes its place for delivery. */
  appWebhook?: { url: string; fields: string[] };
  insights?: boolean;
  messagingLimit?: number;
}

/** Meta's side of things, as every endpoint sees it. */
export class Meta {
  url = "";
  readonly limits: Limits = { pair: true, perSecond: 0 };
  /** Sends in the present second, by number. */
  readonly throughput = new Map<string, { second: number; count: number }>();
  /** Loopback origins that stand for public ones. */
  readonly publicOrigins = new Map<string, string>();
  readonly state: State;
  readonly faults: Faults;
  readonly webhooks: Webhooks;
  readonly accounts: Collection<Account>;
  readonly numbers: Collection<BusinessNumber>;
  readonly people: Collection<Person>;
  /** From a `wa_id` or user id to a person's key. */
  readonly aliases: Collection<string>;
  /** Scoped by `threadId`. */
  readonly messages: Collection<Message>;
  /** Scoped by name. */
  readonly templates: Collection<Template>;
  readonly media: Collection<Media>;
  readonly flows: Collection<Flow>;
  /** Scoped by number. */
  readonly groups: Collection<Group>;
  /** People's keys by `threadId`, scoped by number. */
  readonly blocked: Collection<string>;
  /** When each person was last reached outside a window. */
  readonly reached: Collection<number>;
  private readonly threads: Collection<Thread>;

  constructor(
    readonly clock: Clock,
    readonly mediaDir: string,
    readonly delayMs: number,
    options: { stateFile?: string; seed?: number },
  ) {
    this.state = new State(options.stateFile, clock);
    this.faults = new Faults(options.seed ?? 1);
    this.webhooks = new Webhooks(
      clock,
      this.faults,
      () => this.account().appSecret,
      () => this.reach(this.account().appWebhook?.url),
    );
    this.accounts = this.state.collection("account");
    this.numbers = this.state.collection("number");
    this.people = this.state.collection("person");
    this.aliases = this.state.collection("alias");
    this.messages = this.state.collection("message");
    this.templates = this.state.collection("template");
    this.media = this.state.collection("media");
    this.flows = this.state.collection("flow");
    this.groups = this.state.collection("group");
    this.blocked = this.state.collection("blocked");
    this.reached = this.state.collection("reached");
    this.threads = this.state.collection("thread");
  }

  seconds(ms = this.clock.now()): number {
    return Math.floor(ms / SECOND);
  }

  newWamid(): string {
    return `wamid.HBgL${this.state.nextId()}AAA==`;
  }

  account(): Account {
    return this.accounts.get(SANDBOX.businessAccountId) as Account;
  }

  /** Where a callback URL leads on this machine. The sandbox follows none that a caller names to another. */
  reach(callback: string | undefined): string | undefined {
    if (!callback || !URL.canParse(callback)) return undefined;
    const { origin, hostname, pathname, search } = new URL(callback);
    const local = ["127.0.0.1", "localhost", "[::1]"].includes(hostname) ? origin : this.publicOrigins.get(origin);
    return local && local + pathname + search;
  }

  updateAccount(changes: Partial<Account>): void {
    this.accounts.put(SANDBOX.businessAccountId, { ...this.account(), ...changes });
  }

  suffers(incident: IncidentName): boolean {
    return this.account().incidents.includes(incident);
  }

  endIncident(incident: IncidentName): void {
    this.updateAccount({ incidents: this.account().incidents.filter((name) => name !== incident) });
  }

  number(id: string): BusinessNumber {
    const number = this.numbers.get(id);
    if (!number) throw new Error(`The sandbox has no business number with the id ${id}.`);
    return number;
  }

  updateNumber(id: string, changes: Partial<BusinessNumber>): void {
    this.numbers.put(id, { ...this.number(id), ...changes });
  }

  thread(numberId: string, person: Person): Thread {
    return this.threads.get(threadId(numberId, person.key)) ?? {};
  }

  updateThread(numberId: string, person: Person, changes: Thread): void {
    this.threads.put(threadId(numberId, person.key), { ...this.thread(numberId, person), ...changes });
  }

  windowIsOpen(numberId: string, person: Person): boolean {
    if (`+${person.key}` === SANDBOX.customers.open) return true;
    const { lastInboundAt } = this.thread(numberId, person);
    return lastInboundAt !== undefined && this.clock.now() - lastInboundAt < DAY;
  }

  record(message: Message): void {
    this.messages.put(message.wamid, message, threadId(message.numberId, message.peer));
  }

  /** Sends one change by webhook, if the app is subscribed. Resolves after the first attempt. */
  notify(field: string, value: Json, delayMs = this.delayMs, id?: string): Promise<void> {
    const { subscribed, appWebhook } = this.account();
    const wanted = this.webhooks.urls.length > 0 || appWebhook?.fields.includes(field);
    if (!subscribed || !wanted) return Promise.resolve();
    const time = field === "messages" ? undefined : this.seconds();
    const entry = [{ id: SANDBOX.businessAccountId, time, changes: [{ value, field }] }];
    return this.webhooks.send({ object: "whatsapp_business_account", entry }, delayMs, id);
  }

  /** As `notify`, for a change that belongs to one business number. */
  notifyNumber(numberId: string, field: string, value: Json, delayMs?: number, id?: string): Promise<void> {
    const metadata = { display_phone_number: this.number(numberId).display.slice(1), phone_number_id: numberId };
    return this.notify(field, { messaging_product: "whatsapp", metadata, ...value }, delayMs, id);
  }
}

export function threadId(numberId: string, peer: string): string {
  return `${numberId}:${peer}`;
}

/** Endpoints by `METHOD kind` or `METHOD kind/edge`. Each returns its JSON answer or throws a `Refusal`. */
export type Routes = Record<string, (meta: Meta, call: Call) => object>;
