import { type Command, Option } from "commander";
import { collect, flag, JSON_FLAG, moment } from "./flag-values.js";
import { listening } from "./remote-commands.js";
import { wholeNumber } from "./settings/value-parsers.js";

/** Declares the commands that pass what happens on to other programs. */
export function addEventCommands(program: Command): void {
  addAnswer(program.command("answer").description("serve, and run your own agent once for each waiting customer"));
  addForwards(program.command("forwards").description("post events to your own URLs, as Standard Webhooks"));
}

function addAnswer(answer: Command): void {
  listening(answer)
    .usage("[options] -- <command...>")
    .argument("<command...>", "your agent and its arguments; it gets the turn on standard input")
    .option("--concurrency <n>", "how many runs at once", flag(wholeNumber(1, 256)), 4)
    .option(
      "--max-turns <n>",
      "turns in a row with one customer, before a person; 0 is no limit",
      flag(wholeNumber(0)),
      30,
    )
    .option("--phone-number-id <id>", "answer only this business number")
    .option("--tunnel", "as for serve")
    .option("--show-output", "pass on what the command prints, which may hold customers' words")
    .action(async (argv, flags, command) => (await import("./commands/answer.js")).answer(argv, flags, command));
}

function addForwards(forwards: Command): void {
  const load = (): Promise<typeof import("./commands/forwards.js")> => import("./commands/forwards.js");
  forwards
    .command("add")
    .description("post events to a URL from now on, and show its signing secret, once")
    .argument("<url>", "https, or http on loopback")
    .option("--event <name>", "such as message.received; repeatable (all)", collect)
    .option(...JSON_FLAG)
    .action(async (url, flags, command) => (await load()).addForward(url, flags, command));
  forwards
    .command("list")
    .description("list the forwards and clients' subscriptions, with their backlogs")
    .option(...JSON_FLAG)
    .action(async (flags, command) => (await load()).listForwards(flags, command));
  forwards
    .command("remove")
    .description("end a forward or a subscription, and drop its backlog")
    .argument("<id>")
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).removeForward(id, flags, command));
  forwards
    .command("deliveries")
    .description("list recent deliveries, newest first")
    .argument("[id]", "a forward's id")
    .addOption(new Option("--status <status>", "only these").choices(["pending", "delivered", "failed"]))
    .option("--since <when>", "how long ago (2h) or an ISO time", flag(moment(-1)))
    .option("--limit <n>", "how many", flag(wholeNumber(1, 100_000)), 50)
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).listDeliveries(id, flags, command));
  forwards
    .command("replay")
    .description("send again one event, or all that a forward has not taken; this also enables it after a 410")
    .argument("<id>", "a delivery's id, or a forward's")
    .option("--since <when>", "all of the forward's events since then, delivered or not", flag(moment(-1)))
    .option(...JSON_FLAG)
    .action(async (id, flags, command) => (await load()).replay(id, flags, command));
}
