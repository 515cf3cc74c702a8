import type { Toolset } from "../utils/settings.js";
import { tools as always } from "./always.js";
import * as inbox from "./inbox/index.js";
import * as messaging from "./messaging/index.js";
import type { Tool } from "./tool.js";

/** Opt-in toolsets load only when they are switched on, so they cost the others no start-up time. */
const TOOLSETS: Record<Toolset, () => Promise<{ tools: Tool[] }>> = {
  messaging: async () => messaging,
  inbox: async () => inbox,
  scheduling: () => import("./scheduling/index.js"),
  campaigns: () => import("./campaigns/index.js"),
  templates: () => import("./templates/index.js"),
  account: () => import("./account/index.js"),
  flows: () => import("./flows/index.js"),
  commerce: () => import("./commerce/index.js"),
  groups: () => import("./groups/index.js"),
  calling: () => import("./calling/index.js"),
};

/** The tools that are always there, then those of these toolsets. */
export async function loadTools(toolsets: readonly Toolset[]): Promise<Tool[]> {
  const loaded = await Promise.all(toolsets.map((toolset) => TOOLSETS[toolset]()));
  return [...always, ...loaded.flatMap((toolset) => toolset.tools)];
}

/** Looks for a tool in the toolsets that are off. That loads them, so it is only for a call that has failed already. */
export async function findSwitchedOff(
  name: string,
  switchedOn: readonly Toolset[],
): Promise<{ tool: Tool; toolset: Toolset } | undefined> {
  for (const toolset of Object.keys(TOOLSETS) as Toolset[]) {
    if (switchedOn.includes(toolset)) continue;
    const tool = (await TOOLSETS[toolset]()).tools.find((candidate) => candidate.name === name);
    if (tool) return { tool, toolset };
  }
  return undefined;
}
