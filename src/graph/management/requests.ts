import type { GraphRequest, Query } from "../client.js";

export const PRODUCT = { messaging_product: "whatsapp" } as const;

/** How Meta names a person in an answer. */
export interface PersonIds {
  wa_id?: string;
  user_id?: string;
}

export function get(path: string[], query?: Query): GraphRequest {
  return { method: "GET", path, query };
}

export function post(path: string[], json?: object): GraphRequest {
  return { method: "POST", path, json };
}

export function remove(path: string[], json?: object): GraphRequest {
  return { method: "DELETE", path, json };
}

/** How block lists and groups name the person at a printed address. */
export function userField(address: string): { user: string } | { user_id: string } {
  return address.startsWith("+") ? { user: address } : { user_id: address };
}
