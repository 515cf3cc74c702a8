import { describeError } from "../../context/describe-error.js";
import type { Services } from "../../context/services.js";
import type { GraphRequest } from "../../graph/client.js";
import { inspectToken, refusesProof, type TokenDetails } from "../../graph/diagnosis.js";
import type { ErrorBody } from "../../utils/errors/envelope.js";
import { failure } from "../../utils/errors/failures.js";
import { accountQuestions, numberQuestion } from "./account-checks.js";
import type { Asker, Finding, Question } from "./ask-meta.js";
import { type Check, fail, ok, skipped, warn, withMetasWords } from "./check.js";
import type { Deadline } from "./deadline.js";
import { circumstances, recall, remember } from "./recent-findings.js";
import { APP_SECRET, TOKEN, tokenQuestion, wrongSecret } from "./token-checks.js";

export interface MetaReport {
  checks: Check[];
  /** In the order of the ids. */
  numbers: Finding[];
}

type Answered = Finding & { question: Question };

/** `sparingly` reuses recent findings and keeps to cool-downs. */
export async function checkMeta(
  services: Services,
  numberIds: readonly string[],
  deadline: Deadline,
  sparingly: boolean,
): Promise<MetaReport> {
  const questions = [
    tokenQuestion(services),
    ...numberIds.map(numberQuestion),
    ...accountQuestions(services, sparingly),
  ];
  const meta = askerFor(services, deadline.signal, sparingly);
  // The sandbox has no quota to spare, and whoever causes an incident there wants to see it at once.
  const stamping = services.settings.sandbox ? undefined : circumstances(services).catch(() => undefined);
  const answer = async (question: Question): Promise<Answered> => {
    const known = sparingly ? await deadline.race(recalled(services, question, stamping)) : undefined;
    if (known) return { ...known, question };
    const failed = (error: unknown): Finding => ({ checks: [], error: describeError(services, error, undefined) });
    const asked = await deadline.race(question.ask(meta).catch(failed));
    if (!asked) return { ...failed(failure("network_error", "Meta did not answer in time.")), question };
    const finding = services.redactor.value(asked);
    const keeping = stamping?.then((stamp) => (stamp ? remember(services, question, stamp, finding) : undefined));
    // A store that cannot keep it is another check's business.
    if (keeping) await deadline.race(keeping.catch(() => {}));
    return { ...finding, question };
  };
  const answers = blamingSecret(await Promise.all(questions.map(answer)));
  const culprit = answers[0]?.checks.find(
    ({ name, status }) => [TOKEN, APP_SECRET].includes(name) && status === "fail",
  );
  return {
    checks: [checkReach(answers), ...answers.flatMap((one) => checksOf(one, culprit))],
    numbers: answers.slice(1, 1 + numberIds.length),
  };
}

/** Any question can show that the secret is wrong, since each request carries a proof made with it. */
function blamingSecret(answers: Answered[]): Answered[] {
  const refusal = answers.map(({ error }) => error?.meta).find(refusesProof);
  const blame = (check: Check): Check => (refusal && check.name === APP_SECRET ? wrongSecret(refusal.details) : check);
  return answers.map((one) => ({ ...one, checks: one.checks.map(blame) }));
}

async function recalled(
  services: Services,
  question: Question,
  stamping: Promise<string | undefined> | undefined,
): Promise<Finding | undefined> {
  const stamp = await stamping;
  return stamp ? recall(services, question, stamp).catch(() => undefined) : undefined;
}

function askerFor({ api, graph, settings }: Services, signal: AbortSignal, sparingly: boolean): Asker {
  const request: Asker["request"] = (asked) => (sparingly ? api : graph).request({ ...asked, signal });
  const inspect = async (): Promise<TokenDetails> =>
    (await request<{ data?: TokenDetails }>(inspectToken(settings.accessToken.current()))).data ?? {};
  let ownToken: Promise<TokenDetails> | undefined;
  return {
    request,
    ownToken: () => (ownToken ??= inspect()),
    list<Item>(request: GraphRequest, maxItems: number): Promise<Item[]> {
      return (sparingly ? api : graph).list<Item>({ ...request, signal }, maxItems);
    },
  };
}

/** An error that says nothing about what was asked. */
function isSilence(error: ErrorBody | undefined): error is ErrorBody {
  return error?.runbook === "meta-outage" || error?.scope !== undefined;
}

function checkReach(answers: Answered[]): Check {
  const silence = answers.map(({ error }) => error).find(isSilence);
  if (!silence) return ok("meta", "Meta's API answers.");
  if (silence.scope) return warn("meta", silence.message, silence.nextStep, "rate-limits-and-quality");
  const heard = answers.some(({ checks }) => checks.some(({ status }) => status !== "skipped"));
  const fix = "See metastatus.com, and check this machine's network and proxy. Do not repeat sends meanwhile.";
  return (heard ? warn : fail)("meta", silence.message, fix, "meta-outage");
}

/** One cause gives one failing check, so that the operator is sent to one runbook. */
function checksOf({ question, checks, error }: Answered, culprit: Check | undefined): Check[] {
  if (!error) return checks;
  const unknown = (cause: string, names: string[]): Check[] =>
    names.map((name) => skipped(name, `Not known; see the check "${cause}".`));
  const cause = isSilence(error as ErrorBody | undefined) ? "meta" : culprit?.name;
  if (cause) return unknown(cause, question.names);
  const [first, ...others] = question.names;
  const fix = error.runbook
    ? error.nextStep
    : "Check that the ids in the settings, the app secret and the token all belong to the same app and account.";
  return [
    fail(first, withMetasWords(error.message, error.meta?.details), fix, error.runbook ?? "access-token"),
    ...unknown(first, others),
  ];
}
