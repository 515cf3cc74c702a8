import * as z from "zod";
import { auditWork } from "../access/audit.js";
import type { Call } from "../context/call.js";
import type { Exchange } from "../server/http/respond.js";
import { failure, invalidArgument } from "../utils/errors/failures.js";

/** A request from a person whose key opens the console. `signal` aborts when the key or the connection ends. */
export interface Visit extends Call {
  exchange: Exchange;
  signal: AbortSignal;
  /** The query of a GET, or the JSON body of a POST. */
  input: unknown;
}

export interface Endpoint {
  method: "GET" | "POST";
  /** Below `/console/api/`. */
  name: string;
  /** Open to the `staff` scope. The others need `admin`. */
  staff?: true;
  /** For an upload. */
  maxBodyBytes?: number;
  /** Not for a key that is limited to some numbers. */
  wholeAccount?: true;
  /** Resolves to the answer, or to nothing once it has answered by itself. */
  answer(visit: Visit): Promise<object | undefined>;
}

export function identifier(): z.ZodString {
  return z.string().regex(/^[\w.:-]{1,200}$/, "is not an id");
}

export function inputOf<Shape extends z.ZodRawShape>({ input }: Visit, shape: Shape): z.output<z.ZodObject<Shape>> {
  const { data, error } = z.strictObject(shape).safeParse(input);
  if (data) return data;
  throw invalidArgument(error?.issues[0]?.path.join(".") ?? "", error?.issues[0]?.message ?? "is not valid");
}

/** Does the operator's work and audits it under their key, whether it works or not. */
export function audited<Result>(
  { services, caller, requestId }: Call,
  what: { action: string; subject?: string },
  work: () => Promise<Result>,
  subjectOf?: (result: Result) => string,
): Promise<Result> {
  return auditWork(services, { ...what, requestId, actor: caller.id }, work, subjectOf);
}

export function refuseIfReadOnly({ services }: Call, nextStep = "Use the console of a server that sends."): void {
  if (services.settings.readOnly)
    throw failure("forbidden", "This server is read-only, so it sends nothing.", { nextStep });
}
