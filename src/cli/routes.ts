import { RESOURCE_METADATA_PATH } from "../server/auth/resource-metadata.js";
import { mcpHandler } from "../server/http/mcp/endpoint.js";
import {
  healthHandler,
  readinessHandler,
  resourceMetadataHandler,
  webhookHandler,
} from "../server/http/plain-routes.js";
import type { Edge, Route } from "../server/http/router.js";
import { WEBHOOK_PATH } from "../server/http/webhook-route.js";
import type { App } from "./app.js";

/** Everything that `serve` answers. */
export function routesOf(app: App, edge: Edge): Route[] {
  return [
    { path: "/mcp", methods: ["POST", "GET", "DELETE"], handle: mcpHandler(edge, app.dispatcher) },
    { path: WEBHOOK_PATH, methods: ["GET", "POST"], anyHost: true, handle: webhookHandler(edge) },
    { path: "/healthz", methods: ["GET", "HEAD"], anyHost: true, handle: healthHandler() },
    { path: "/readyz", methods: ["GET", "HEAD"], anyHost: true, handle: readinessHandler(edge) },
    { path: `${RESOURCE_METADATA_PATH}/*`, methods: ["GET"], handle: resourceMetadataHandler(edge) },
  ];
}
