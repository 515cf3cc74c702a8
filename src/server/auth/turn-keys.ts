import { hashOfKey } from "../../access/keys.js";
import { callerOfTurnKey, isTurnKeyAlive, turnKeyEnded } from "../../access/turn-keys.js";
import { clientOf } from "../../context/call.js";
import type { Services } from "../../context/services.js";
import { findKey } from "../../store/keys.js";
import { findTurnKeyByHash } from "../../store/turn-keys.js";
import { type Principal, SignInRefused } from "./principal.js";

/** Never cached: a turn key must die with its run. Undefined for a key that is not known. */
export async function verifyTurnKey(services: Services, secret: string): Promise<Principal | undefined> {
  const { db, clock, settings } = services;
  const row = await findTurnKeyByHash(db, hashOfKey(secret));
  if (!row) return undefined;
  const caller = callerOfTurnKey(row);
  const recheck = async (): Promise<void> => {
    if (!(await isTurnKeyAlive(db, caller, clock.now()))) throw new SignInRefused(turnKeyEnded(), caller.id);
  };
  await recheck();
  const maker = await findKey(db, clientOf(caller));
  return { caller, requestsPerMinute: maker?.requests_per_minute ?? settings.httpRequestsPerMinute, recheck };
}
