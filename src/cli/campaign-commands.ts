import type { Command } from "commander";
import { JSON_FLAG } from "./flag-values.js";

/** Declares the operator's commands for campaigns. They are drafted and started with the tools, or in the console. */
export function addCampaignCommands(program: Command): void {
  const load = (): Promise<typeof import("./commands/campaigns.js")> => import("./commands/campaigns.js");
  const campaigns = program.command("campaigns").description("follow, stop and report on campaigns");
  campaigns
    .command("list", { isDefault: true })
    .description("list the latest campaigns")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).list(flags, command));
  campaigns
    .command("watch")
    .description("show a campaign's progress until it ends; exits 1 unless it has finished")
    .argument("<id>")
    .option("--send", "do the sending too, where no server is running")
    .option("--json", "print only the result, as JSON")
    .action(async (id, flags, command) => (await load()).watch(id, flags, command));
  campaigns
    .command("stop")
    .description("stop a campaign; starting it again then needs approval")
    .argument("<id>")
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).stop(id, flags, command));
  campaigns
    .command("report")
    .description("write a CSV file with one row for each row of the list")
    .argument("<id>")
    .argument("<file>", "a new file")
    .action(async (id, file, _flags, command) => (await load()).report(id, file, command));
}
