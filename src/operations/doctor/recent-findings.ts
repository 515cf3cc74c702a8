import type { Services } from "../../context/services.js";
import { latestChangeSeq } from "../../store/changes.js";
import { newsMarker } from "../../store/diagnosis.js";
import { cachedStatus, cacheStatus } from "../../store/status-cache.js";
import { HOUR, SECOND } from "../../utils/clock.js";
import { digest } from "../../utils/ids.js";
import type { Finding, Question } from "./ask-meta.js";
import { isProblem } from "./check.js";

const GOOD_FOR_MS = 30 * SECOND;
/** Short, so that a fix in Meta's dashboard soon shows. */
const BAD_FOR_MS = 5 * SECOND;

interface Kept {
  stamp: string;
  changeSeq: number;
  finding: Finding;
}

/** Stands for all that outdates a finding at once: other credentials, a notice from Meta, a call that failed. */
export async function circumstances({ db, clock, settings }: Services): Promise<string> {
  const { accessToken, appSecret, appId, businessAccountId, graphUrl } = settings;
  const news = await newsMarker(db, clock.now() - HOUR);
  return digest(
    JSON.stringify([accessToken.current(), appSecret?.current(), appId, businessAccountId, graphUrl, news]),
  );
}

export async function recall({ db, clock }: Services, question: Question, stamp: string): Promise<Finding | undefined> {
  const cached = await cachedStatus(db, question.names[0], clock.now());
  const kept = cached ? (JSON.parse(cached) as Kept) : undefined;
  if (kept?.stamp !== stamp) return undefined;
  // Messages that have moved since a failure suggest that it is over.
  const failed = kept.finding.error || kept.finding.checks.some(({ status }) => status === "fail");
  return failed && kept.changeSeq !== (await latestChangeSeq(db)) ? undefined : kept.finding;
}

export function remember({ db, clock }: Services, question: Question, stamp: string, finding: Finding): Promise<void> {
  const lasts = finding.error || finding.checks.some(isProblem) ? BAD_FOR_MS : GOOD_FOR_MS;
  return db.write(
    async (tx) => {
      const kept: Kept = { stamp, changeSeq: await latestChangeSeq(tx), finding };
      await cacheStatus(tx, question.names[0], JSON.stringify(kept), clock.now() + lasts);
    },
    { volatile: true, lockWaitMs: SECOND / 4 },
  );
}
