import { expect, test } from "vitest";
import { KINDS } from "../../src/tools/tool.js";
import { loadTools } from "../../src/tools/toolsets.js";
import { startProduct } from "../support/harness.js";
import { prepareSamples } from "../support/sample-calls.js";

test("every tool has a sample that succeeds, and no read-only tool writes to Meta", async () => {
  const product = await startProduct({ env: { WHATSAPP_MCP_TOOLSETS: "all" } });
  const samples = await prepareSamples(product);
  const tools = await loadTools(product.services.settings.toolsets);
  expect(Object.keys(samples).sort()).toEqual(tools.map((tool) => tool.name).sort());
  for (const [name, args] of Object.entries(samples)) {
    product.sandbox.requests.length = 0;
    await product.call(name, args);
    const writes = product.sandbox.requests.filter(({ method }) => method !== "GET");
    if (KINDS[tools.find((tool) => tool.name === name).kind].readOnly) expect(writes, name).toEqual([]);
  }
});
