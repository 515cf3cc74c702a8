import { type Command, Option } from "commander";
import { HOUR } from "../utils/clock.js";
import { collect, duration, flag, JSON_FLAG, moment } from "./flag-values.js";
import { bindAddress, wholeNumber } from "./settings/value-parsers.js";
import { addSetupCommand } from "./setup/command.js";

/** Declares the commands for serving over HTTP, and for watching over the clients that it lets in. */
export function addRemoteCommands(program: Command): void {
  addSetupCommand(program);
  addServing(program);
  addKeys(program.command("keys").description("manage the API keys of HTTP clients"));
  addApprovals(program.command("approvals").description("list, approve and decline sends that wait for a person"));
  addAudit(program.command("audit").description("show who did what, and what failed"));
}

/** Adds the flags of a command that serves. */
export function listening(command: Command): Command {
  return command
    .option("--host <host>", "the address to listen on", flag(bindAddress), "127.0.0.1")
    .option("--port <port>", "the port to listen on; 0 takes any free one", flag(wholeNumber(0, 65_535)), 3000);
}

function addServing(program: Command): void {
  listening(program.command("serve"))
    .description("serve MCP over HTTP, and take Meta's webhooks")
    .option("--no-auth", "ask for no key; only with --sandbox, on loopback")
    .option("--tunnel", "open a public address with cloudflared, and register it with Meta as the webhook")
    .action(async (flags, command) =>
      flags.tunnel
        ? (await import("./commands/serve-tunnel.js")).serveWithTunnel(flags, command)
        : (await import("./commands/serve.js")).serve(flags, command),
    );
  listening(program.command("start"))
    .description("what `npm start` runs: serve with ./.env, or serve the sandbox if there are no credentials at all")
    .action(async (flags, command) => (await import("./commands/start.js")).start(flags, command));
}

function addKeys(keys: Command): void {
  const load = (): Promise<typeof import("./commands/keys.js")> => import("./commands/keys.js");
  const expires = ["--expires <when>", "after how long (90d) or at what ISO time it ends", flag(moment(1))] as const;
  const limit = flag(wholeNumber(0));
  keys
    .command("create")
    .description("make a key and show it, once")
    .requiredOption("--name <name>", "who or what it is for")
    .option(
      "--scope <scope>",
      "read, send, admin, staff, tools:NAME, numbers:ID or contacts:ADDRESS; repeatable (read and send)",
      collect,
    )
    .option(...expires)
    .option("--allow <recipients>", "narrows the server's allow-list; a comma list, repeatable", collect)
    .option("--calls-per-minute <n>", "in place of the server's limit; 0 is no limit", limit)
    .option("--sends-per-day <n>", "likewise", limit)
    .option("--requests-per-minute <n>", "likewise, for HTTP requests", limit)
    .addOption(
      new Option("--error-style <style>", "tool gives wrong arguments and rate limits as tool errors too").choices([
        "protocol",
        "tool",
      ]),
    )
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).createKey(flags, command));
  keys
    .command("list")
    .description("list the keys, without their secrets")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).listKeys(flags, command));
  keys
    .command("rotate")
    .description("give a key a new secret; its id, scopes and limits stay")
    .argument("<id>", "the key's id or name")
    .addOption(
      new Option("--grace <time>", "how long the old secret still works; 0 ends it now")
        .argParser(flag(duration))
        .default(24 * HOUR, "24h"),
    )
    .option(...expires)
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).rotateKey(id, flags, command));
  keys
    .command("revoke")
    .description("end a key within a second, on open streams too")
    .argument("<id>", "the key's id or name, or the leaked key itself")
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).revokeKey(id, flags, command));
}

function addApprovals(approvals: Command): void {
  const load = (): Promise<typeof import("./commands/approvals.js")> => import("./commands/approvals.js");
  approvals
    .command("list", { isDefault: true })
    .description("show each waiting message's real recipient and final text")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).listApprovals(flags, command));
  approvals
    .command("approve")
    .description("send a waiting message; fails if it has changed since it was shown")
    .argument("<id>")
    .option("--shown <version>", "the version that you read, from the list")
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).approve(id, flags, command));
  approvals
    .command("decline")
    .description("cancel a waiting message")
    .argument("<id>")
    .option(...JSON_FLAG)
    .action(async (id, _flags, command) => (await load()).decline(id, command));
}

function addAudit(audit: Command): void {
  audit
    .option("--since <when>", "how long ago (2h) or an ISO time", flag(moment(-1)))
    .option("--until <when>", "likewise", flag(moment(-1)))
    .option("--actor <id>", "a key's id or name, oauth:…, local, operator or anonymous")
    .option("--action <name>", "a tool, or an action such as keys.revoke or http.request")
    .addOption(new Option("--outcome <outcome>", "how it ended").choices(["ok", "refused", "failed"]))
    .option("--error <class>", "an error's class or code")
    .option("--request-id <id>", "from an error or an X-Request-Id header")
    .option("--subject <id>", "a message's or a key's id")
    .option("--limit <n>", "how many of the latest rows", flag(wholeNumber(1, 1_000_000)), 100)
    .option("--failures", "count refusals and failures by class, with their runbooks")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await import("./commands/audit.js")).showAudit(flags, command));
}
