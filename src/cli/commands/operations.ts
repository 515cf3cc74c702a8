import { type Command, Option } from "commander";
import { JSON_FLAG } from "../flag-values.js";

/** Declares the commands that the runbooks use. */
export function addOperationsCommands(program: Command): void {
  program
    .command("doctor")
    .description("check the set-up, and name the fix and runbook for each problem; exits 1 if a check fails")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await import("./doctor.js")).doctor(flags, command));
  addSendingCommands(program);
  addConversationCommands(program);
  addStoreCommands(program);
}

function addSendingCommands(program: Command): void {
  const load = (): Promise<typeof import("./sending.js")> => import("./sending.js");
  program
    .command("pause")
    .description("stop all sending at once, in every process; receiving goes on")
    .option("--reason <text>", "shown to agents whose sends are refused")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).pause(flags, command));
  program
    .command("resume")
    .description("let sending go on after a pause")
    .option(...JSON_FLAG)
    .action(async (_flags, command) => (await load()).resume(command));
  program
    .command("unknown")
    .description("list the sends that may or may not have gone out")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).listUnknown(flags, command));
  program
    .command("settle")
    .description("say what became of a send of unknown outcome; a later webhook overrules it")
    .argument("<id...>", "from `whatsapp-mcp unknown`")
    .addOption(new Option("--sent", "it went out, so a repeat stays refused").conflicts("failed"))
    .option("--failed", "it did not go out, so it may be sent again")
    .option(...JSON_FLAG)
    .action(async (ids, flags, command) => (await load()).settleSends(ids, flags, command));
  program
    .command("cool-downs")
    .description("list the waits that Meta has asked for")
    .option("--lift", "end them now; Meta's next refusal starts a new one")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).coolDowns(flags, command));
}

function addConversationCommands(program: Command): void {
  const load = (): Promise<typeof import("./conversations.js")> => import("./conversations.js");
  const conversations = program
    .command("conversations")
    .description("pass conversations between the agents and a person");
  conversations
    .command("waiting")
    .description("list the customers who wait for a person, the longest wait first")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).listWaiting(flags, command));
  const changes = {
    take: "take a conversation: agents get no turn for it, and only their templates go",
    release: "give a conversation back to the agents",
    close: "say that it needs no reply, and give it back to the agents",
  } as const;
  for (const action of ["take", "release", "close"] as const) {
    conversations
      .command(action)
      .description(changes[action])
      .argument("<contact>", "a phone number, a user id or group:<id>")
      .option("--phone-number-id <id>", "the business number, if they talk to several")
      .option(...JSON_FLAG)
      .action(async (contact, flags, command) => (await load()).changeOwner(action, contact, flags, command));
  }
}

function addStoreCommands(program: Command): void {
  program
    .command("backup")
    .description("write a checked copy of the SQLite store, also while it is in use")
    .argument("<file>")
    .option("--force", "replace the file if it exists")
    .option(...JSON_FLAG)
    .action(async (file, flags, command) => (await import("./backup.js")).backup(file, flags, command));
  program
    .command("restore")
    .description("replace the store with a backup; none of its pending sends fires, and sending is left paused")
    .argument("[file]")
    .option("--in-place", "make safe a store that pg_restore or a disk snapshot has put back")
    .option(...JSON_FLAG)
    .action(async (file, flags, command) => (await import("./backup.js")).restoreStore(file, flags, command));
  program
    .command("forget")
    .description("erase one contact's messages, files and events; without --yes, show what would go")
    .argument("<contact>", "a phone number, a user id or group:<id>")
    .option("--yes", "erase it; this cannot be undone")
    .option("--drop-opt-out", "also erase a marketing opt-out, which otherwise stays with their addresses")
    .option(...JSON_FLAG)
    .action(async (contact, flags, command) => (await import("./forget.js")).forgetContact(contact, flags, command));
  program
    .command("copy-store")
    .description("copy the SQLite store to the empty Postgres at WHATSAPP_MCP_DATABASE_URL")
    .action(async (_flags, command) => (await import("./copy-store.js")).copyStore(command));
}
