import { readCounter } from "../store/counters.js";
import { isoTime } from "../utils/clock.js";
import { type Call, visibleNumbers } from "./call.js";
import { describeError } from "./delivery-status.js";
import { dailyCounter } from "./send/limits.js";
import { currentPause } from "./send/pause.js";

/** What an agent needs to know before it starts, or when something seems wrong. */
export async function statusOf(call: Call): Promise<object> {
  const { caller, services } = call;
  const { db, settings, clock } = services;
  const now = clock.now();
  const day = await readCounter(db, dailyCounter(caller.id));
  const sentToday = day && day.ends_at > now ? day.used : 0;
  const webhooks = await services.webhooks.health();
  const pause = await currentPause(db);
  return {
    time: isoTime(now),
    numbers: await Promise.all(visibleNumbers(call).map((id) => numberStatus(call, id))),
    paused: pause !== undefined,
    webhooks: { listening: webhooks.listening, lastReceived: webhooks.received && isoTime(webhooks.received.last_at) },
    limits: {
      callsPerMinute: caller.callsPerMinute,
      sendsPerDay: caller.sendsPerDay,
      sendsLeftToday: caller.sendsPerDay > 0 ? Math.max(0, caller.sendsPerDay - sentToday) : undefined,
    },
    allowList: settings.allowedRecipients !== undefined || caller.allowedRecipients !== undefined,
    approval: settings.approval,
    readOnly: settings.readOnly,
    toolsets: settings.toolsets,
    defaultCountry: settings.defaultCountry,
  };
}

async function numberStatus({ services, requestId }: Call, id: string): Promise<object> {
  try {
    const fields = "display_phone_number,verified_name,quality_rating,status";
    const number = await services.api.request<Record<string, string>>({ method: "GET", path: [id], query: { fields } });
    return {
      phoneNumberId: id,
      number: number.display_phone_number,
      name: number.verified_name,
      status: number.status,
      quality: number.quality_rating,
    };
  } catch (error) {
    return { phoneNumberId: id, error: describeError(services, error, requestId) };
  }
}
