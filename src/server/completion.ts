import type { ResourceListing } from "../tools/resources/resource.js";
import { isRecord } from "../utils/json.js";
import type { Dispatcher, RequestContext } from "./mcp.js";
import { INVALID_PARAMS, ProtocolError } from "./protocol-error.js";

const MAX_VALUES = 100;

/** Completes a resource template's variable from the resources that the caller can list. Prompts take free text. */
export async function complete(
  dispatcher: Dispatcher,
  params: Record<string, unknown> | undefined,
  context: RequestContext,
): Promise<object> {
  const { ref, argument } = params ?? {};
  if (!isRecord(ref) || !isRecord(argument) || typeof argument.value !== "string") {
    throw new ProtocolError(INVALID_PARAMS, "completion/complete needs a ref, and an argument with a value.");
  }
  const typed = argument.value;
  if (typeof ref.uri !== "string") return { completion: { values: [] } };
  const [folder = ""] = ref.uri.split("{", 1);
  const listed = (await dispatcher.handle("resources/list", undefined, context)) as { resources: ResourceListing[] };
  const values = listed.resources
    .filter(({ uri }) => uri.startsWith(folder))
    .map(({ uri }) => decodeURIComponent(uri).slice(folder.length))
    .filter((value) => value.startsWith(typed));
  return { completion: { values: values.slice(0, MAX_VALUES), hasMore: values.length > MAX_VALUES } };
}
