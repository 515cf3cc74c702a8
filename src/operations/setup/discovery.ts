import type { GraphClient, GraphRequest } from "../../graph/client.js";
import { inspectToken, type TokenDetails } from "../../graph/diagnosis.js";
import type { BusinessNumber } from "../../graph/management/numbers.js";
import { get } from "../../graph/management/requests.js";
import { apiSetup, atMeta, isPassing, PHONE_NUMBERS, SYSTEM_USERS, stopped, stoppedAtMeta } from "./meta-pages.js";

export const SCOPES: readonly string[] = ["whatsapp_business_messaging", "whatsapp_business_management"];
const MAX_ITEMS = 200;

export interface Named {
  id: string;
  name?: string;
}

export function listed<Item>(graph: GraphClient, request: GraphRequest): Promise<Item[]> {
  return graph.list(request, MAX_ITEMS);
}

/** What Meta says of a token: to the token itself, or to its app. */
export async function tokenDetails(
  graph: GraphClient,
  ...asked: Parameters<typeof inspectToken>
): Promise<TokenDetails> {
  return (await graph.request<{ data?: TokenDetails }>(inspectToken(...asked))).data ?? {};
}

/** The accounts that a token was granted. Meta may name none although there are some. */
export async function accountsOf(graph: GraphClient, token: TokenDetails): Promise<Named[]> {
  const granted = (token.granular_scopes ?? []).filter(({ scope = "" }) => SCOPES.includes(scope));
  const ids = [...new Set(granted.flatMap(({ target_ids }) => target_ids ?? []))].sort();
  if (ids.length === 1) return ids.map((id) => ({ id }));
  const nameOf = async (id: string): Promise<Named> => ({
    id,
    name: (await graph.request<Named>(get([id], { fields: "name" })).catch(() => undefined))?.name,
  });
  if (ids.length > 1) return Promise.all(ids.slice(0, MAX_ITEMS).map(nameOf));
  if (!token.user_id) return [];
  return listed<Named>(graph, get([token.user_id, "assigned_whatsapp_business_accounts"])).catch((error: unknown) => {
    if (isPassing(error)) throw stoppedAtMeta("The token's accounts could not be listed.", "", error);
    return [];
  });
}

/** Those that can send come first. */
export async function numbersOf(
  graph: GraphClient,
  accountId: string,
  appId: string,
): Promise<(BusinessNumber & Named)[]> {
  const request = get([accountId, "phone_numbers"], { fields: "id,display_phone_number,verified_name,status" });
  const numbers = await atMeta(
    `The numbers of the account ${accountId} could not be listed.`,
    `Check the account's id at ${apiSetup(appId)}, and assign the account to the token's user at ${SYSTEM_USERS}.`,
    listed<BusinessNumber & Named>(graph, request),
  );
  if (numbers.length === 0) throw stopped(`The account ${accountId} has no number.`, `Add one at ${PHONE_NUMBERS}.`);
  return numbers.toSorted((a, b) => Number(b.status === "CONNECTED") - Number(a.status === "CONNECTED"));
}
