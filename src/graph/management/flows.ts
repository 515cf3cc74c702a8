import type { GraphRequest } from "../client.js";
import { multipart } from "../multipart.js";
import { get, post, remove } from "./requests.js";

export interface ValidationError {
  error?: string;
  message?: string;
  line_start?: number;
  column_start?: number;
  pointers?: { path?: string; line_start?: number; column_start?: number }[];
}

export interface Flow {
  id: string;
  name?: string;
  status?: string;
  categories?: string[];
  validation_errors?: ValidationError[];
  json_version?: string;
  preview?: { preview_url?: string; expires_at?: string };
}

export interface FlowMetadata {
  name?: string;
  categories?: string[];
}

const FIELDS = "id,name,status,categories,validation_errors";

export function list(accountId: string): GraphRequest {
  return get([accountId, "flows"], { fields: FIELDS, limit: 100 });
}

export function read(flowId: string): GraphRequest {
  return get([flowId], { fields: `${FIELDS},json_version,preview.invalidate(false)` });
}

export function create(accountId: string, metadata: FlowMetadata, json?: string, cloneId?: string): GraphRequest {
  return post([accountId, "flows"], { ...metadata, flow_json: json, clone_flow_id: cloneId });
}

export function update(flowId: string, metadata: FlowMetadata): GraphRequest {
  return post([flowId], metadata);
}

export function uploadJson(flowId: string, json: string): GraphRequest {
  const bytes = Buffer.from(json);
  const file = {
    field: "file",
    filename: "flow.json",
    contentType: "application/json",
    length: bytes.length,
    async *stream(): AsyncIterable<Uint8Array> {
      yield bytes;
    },
  };
  const body = multipart({ name: "flow.json", asset_type: "FLOW_JSON" }, file);
  return { method: "POST", path: [flowId, "assets"], body };
}

export function move(flowId: string, step: "publish" | "deprecate"): GraphRequest {
  return post([flowId, step]);
}

export function deleteFlow(flowId: string): GraphRequest {
  return remove([flowId]);
}
