import { expect, test } from "vitest";
import { addressOf, personKey, spellings } from "../../src/utils/address.js";
import { isAllowed, parseAllowList } from "../../src/utils/allow-list.js";

test.each([
  ["+5531987650001", "+553187650001"],
  ["+525512345678", "+5215512345678"],
  ["+5491123456789", "+541123456789"],
])("%s and %s are one person", (dialled, other) => {
  expect([personKey(dialled), personKey(other)]).toEqual([dialled, dialled]);
  expect(spellings(other)).toEqual([dialled, other]);
});

test("a Brazilian landline is not the mobile with the same last digits", () => {
  expect(personKey("+553132650001")).not.toBe(personKey("+5531932650001"));
});

test.each([
  ["+12025550143", "phone"],
  ["US.ENT.11815799212886844830", "user"],
  ["group:Y2FwaQ==", "group"],
])("%s is a %s and its own key", (value, kind) => {
  expect(addressOf(value)).toEqual({ kind, value });
  expect(personKey(value)).toBe(value);
});

test("an allow-list is read in the usual spellings", () => {
  const text =
    "+44 (0)7700 900123, 0044 7700 900123,12025550143;+39 (0)6 0000 0001, 0049 30*, BR.1a, group:x, Inbound,";
  expect(parseAllowList(text).join(" ")).toBe("+447700900123 +12025550143 +390600000001 +4930* BR.1a group:x inbound");
});

test.each(["*", "+*", "07700 900123", "(415) 555-0100", "+44", "everyone", "+12025550143 +12025550144", "+4*4"])(
  "the entry %s is refused by name",
  (entry) => expect(() => parseAllowList(`inbound,${entry}`)).toThrow(`"${entry}"`),
);

test.each([
  ["+5531987650001", ["+553187650001"], false, true],
  ["+44*", ["GB.1", "+447700900123"], false, true],
  ["+44*", ["+12025550144"], true, false],
  ["+12025550143", ["+120255501430"], false, false],
  ["inbound", ["US.1"], true, true],
  ["inbound", ["inbound"], false, false],
  ["", ["+12025550143"], true, false],
])("%j with %j (wrote first: %s) gives %s", (list, addresses, wroteFirst, allowed) => {
  expect(isAllowed(parseAllowList(list), { addresses, wroteFirst })).toBe(allowed);
});
