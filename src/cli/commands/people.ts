import type { Command } from "commander";
import { JSON_FLAG } from "../flag-values.js";

const CONTACT = ["<contact>", "a phone number or a user id"] as const;
const REASON = ["--reason <text>", "kept with the record, such as how they asked"] as const;

/** Declares `contacts` and `opt-outs`. */
export function addPeopleCommands(program: Command): void {
  const loadContacts = (): Promise<typeof import("./contacts.js")> => import("./contacts.js");
  const contacts = program.command("contacts").description("look at a contact, or separate two people who were merged");
  contacts
    .command("show")
    .description("print a contact's addresses, tags, notes and opt-outs")
    .argument(...CONTACT)
    .option(...JSON_FLAG)
    .action(async (contact, _flags, command) => (await loadContacts()).showContact(contact, command));
  contacts
    .command("separate")
    .description("make another person of some of a contact's addresses; without --yes, show what would move")
    .argument("<address...>", "the other person's number and user ids")
    .option("--since <time>", "from when the number is theirs, in ISO 8601")
    .option("--move <id...>", "messages that are theirs too")
    .option("--keep <id...>", "messages that are not")
    .option("--yes", "do it")
    .option(...JSON_FLAG)
    .action(async (addresses, flags, command) => (await loadContacts()).separateContact(addresses, flags, command));

  const load = (): Promise<typeof import("./opt-outs.js")> => import("./opt-outs.js");
  const optOuts = program.command("opt-outs").description("show, record and lift opt-outs from marketing");
  optOuts
    .command("list", { isDefault: true })
    .description("list everyone who has opted out, with when and how")
    .option(...JSON_FLAG)
    .action(async (_flags, command) => (await load()).listOptOuts(command));
  for (const [name, optedOut, description] of [
    ["add", true, "record that a person wants no marketing"],
    ["lift", false, "record that a person wants marketing again"],
  ] as const) {
    optOuts
      .command(name)
      .description(description)
      .argument(...CONTACT)
      .option(...REASON)
      .option(...JSON_FLAG)
      .action(async (contact, { reason }, command) => (await load()).setOptOut(contact, { optedOut, reason }, command));
  }
}
