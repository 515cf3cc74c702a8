import { describe, expect, it } from "vitest";
import { SANDBOX } from "../../src/sandbox/index.js";
import { DAY } from "../../src/utils/clock.js";
import { bodyValues, CLOSED, harness, OPEN } from "./harness.js";

describe("sending", () => {
  it("accepts text outside the window and fails it later, until the customer writes", async () => {
    const { sandbox, clock, text, template, outcome } = await harness();
    expect(await outcome(text(OPEN))).toBe("delivered");
    expect(await outcome(text(CLOSED))).toBe("failed 131047");
    expect(await outcome(template(CLOSED, "order_update", [bodyValues("7", "packed")]))).toBe("delivered");
    await sandbox.customer(CLOSED, { numberId: SANDBOX.secondPhoneNumberId }).say("Other number");
    expect(await outcome(text(CLOSED))).toBe("failed 131047");
    await sandbox.customer(CLOSED).say("Thanks");
    expect(await outcome(text(CLOSED))).toBe("delivered");
    clock.advance(DAY);
    expect(await outcome(text(CLOSED))).toBe("failed 131047");
    const shown = sandbox.customer(CLOSED).chat();
    expect(shown.map((message) => message.text)).toEqual([
      "Your order 7 is now packed. Reply here with any questions.",
      "Thanks",
      "Hello",
    ]);
  });
});
