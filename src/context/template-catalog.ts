import type { TemplateDefinition } from "../graph/template-definition.js";
import type { Database } from "../store/database.js";
import { countEvents } from "../store/events.js";
import { type Clock, isoTime, MINUTE, SECOND } from "../utils/clock.js";
import { TemplateError } from "../utils/meta-errors.js";
import { businessAccountId, type Settings } from "../utils/settings.js";
import type { MetaApi } from "./cool-downs.js";

export const TEMPLATE_FIELDS = [
  "message_template_status_update",
  "message_template_quality_update",
  "message_template_components_update",
  "template_category_update",
];

const FRESH_FOR_MS = 10 * MINUTE;
/** A listing takes up to 60 of the account's hourly requests, so doubts and failures bring one at most this often. */
const FLOOR_MS = 30 * SECOND;
/** Twice what a verified account may hold. */
const MAX_TEMPLATES = 12_000;
const FIELDS =
  "id,name,language,status,category,sub_category,parameter_format,components,rejected_reason,quality_score";

export interface Listing {
  templates: TemplateDefinition[];
  /** Says that these are old, because Meta gave no newer ones. */
  note?: string;
}

interface Fetched extends Listing {
  fetchedAt: number;
  /** How many template webhooks had come by then. Another one, taken by any process, outdates the listing. */
  eventCount: number;
}

/** The account's template definitions, cached. The last listing stands in while Meta gives no new one. */
export class TemplateCatalog {
  private last: Fetched | undefined;
  private failure: { error: unknown; at: number } | undefined;
  private outdated = false;
  private doubtedAt = Number.NEGATIVE_INFINITY;
  private fetching: Promise<Listing> | undefined;
  private counting: Promise<number> | undefined;

  constructor(
    private readonly api: MetaApi,
    private readonly db: Database,
    private readonly settings: Settings,
    private readonly clock: Clock,
  ) {}

  async all(): Promise<TemplateDefinition[]> {
    return (await this.current()).templates;
  }

  /** As new as the floor allows. */
  refresh(): Promise<Listing> {
    this.doubt();
    return this.current();
  }

  /**
   * Runs `use` on the cached definitions and, if it finds fault, once more on fresh ones.
   * `unlisted` runs instead when there have never been any.
   */
  async using<Result>(
    use: (templates: TemplateDefinition[], note?: string) => Result,
    unlisted?: (cause: unknown) => Result,
  ): Promise<Result> {
    const cached = this.last;
    let listing: Listing;
    try {
      listing = await this.current();
    } catch (error) {
      if (!unlisted) throw error;
      return unlisted(error);
    }
    try {
      return use(listing.templates, listing.note);
    } catch (error) {
      if (!(error instanceof TemplateError) || listing !== cached) throw error;
    }
    const { templates, note } = await this.refresh();
    return use(templates, note);
  }

  /** For a sign that a definition may have changed, such as Meta's refusal of a send. */
  doubt(): void {
    if (!this.last || this.isWithinFloor(this.doubtedAt)) return;
    this.doubtedAt = this.clock.now();
    this.outdated = true;
  }

  /** For a change that we made ourselves. */
  forget(): void {
    this.outdated = true;
    this.failure = undefined;
  }

  private isWithinFloor(at: number): boolean {
    return Math.abs(this.clock.now() - at) < FLOOR_MS;
  }

  private async current(): Promise<Listing> {
    const { last, failure } = this;
    if (failure && this.isWithinFloor(failure.at)) return this.lastOrThrow(failure.error);
    const isFresh = last && !this.outdated && !this.fetching && this.clock.now() - last.fetchedAt <= FRESH_FOR_MS;
    if (isFresh && last.eventCount === (await this.eventCount())) return last;
    this.fetching ??= this.fetch().finally(() => {
      this.fetching = undefined;
    });
    return this.fetching;
  }

  /** Sends that arrive together share one query. */
  private eventCount(): Promise<number> {
    this.counting ??= countEvents(this.db, TEMPLATE_FIELDS).finally(() => {
      this.counting = undefined;
    });
    return this.counting;
  }

  private async fetch(): Promise<Listing> {
    const path = [businessAccountId(this.settings), "message_templates"];
    const query = { fields: FIELDS, limit: 100 };
    this.outdated = false;
    try {
      const eventCount = await countEvents(this.db, TEMPLATE_FIELDS);
      const templates = await this.api.list<TemplateDefinition>({ method: "GET", path, query }, MAX_TEMPLATES);
      this.last = { templates, fetchedAt: this.clock.now(), eventCount };
      this.failure = undefined;
      return this.last;
    } catch (error) {
      this.outdated = true;
      this.failure = { error, at: this.clock.now() };
      return this.lastOrThrow(error);
    }
  }

  private lastOrThrow(error: unknown): Listing {
    if (!this.last) throw error;
    const note = `Meta is not listing templates just now, so their definitions are those of ${isoTime(this.last.fetchedAt)}.`;
    return { templates: this.last.templates, note };
  }
}
