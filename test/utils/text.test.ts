import fc from "fast-check";
import { expect, test } from "vitest";
import {
  asciiDigits,
  assertLength,
  characterCount,
  oneLine,
  printable,
  shorten,
  wellFormed,
} from "../../src/utils/text.js";

test.each([
  ["hello", 5, "hello"],
  ["hello!", 5, "hell…"],
  ["😀😀😀", 3, "😀😀😀"],
  ["😀😀😀😀", 3, "😀😀…"],
  ["a👨‍👩‍👧bc", 5, "a…"],
  ["🇧🇷🇬🇧🇫🇷", 4, "🇧🇷…"],
  ["cafe\u0301 noir", 5, "caf…"],
  ["ab", 1, "…"],
  ["ab", 0, ""],
])("shorten(%j, %i) is %j", (text, max, expected) => {
  expect(shorten(text, max)).toBe(expected);
});

test("shortened text is well formed, within the limit, and a start of the original", () => {
  const unit = fc.constantFrom("a", " ", "😀", "\ud83d", "\ude00", "\u200d", "\u0301", "🇧", "\0");
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 30, size: "max" }), fc.nat(20), (text, max) => {
      const short = shorten(text, max);
      expect(Buffer.from(short).toString()).toBe(short);
      expect(characterCount(short)).toBeLessThanOrEqual(max);
      expect(wellFormed(text).startsWith(short.replace(/…$/, ""))).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("text is made safe to store and to print", () => {
  expect(wellFormed("a\0\ud83d😀")).toBe("a\ufffd\ufffd😀");
  expect(oneLine(" a\r\n\tb\u2028c ")).toBe("a b c");
  expect(printable("\x1b[2J\u202eé\r\n")).toBe("\\u001b[2J\\u202eé\\u000d\n");
  expect(asciiDigits("٠٩۴७９𝟡")).toBe("094799");
});

test("a length is counted in characters, and refused with field, length and limit", () => {
  expect(() => assertLength("title", "😀".repeat(20), 20)).not.toThrow();
  expect(() => assertLength("title", "😀".repeat(21), 20)).toThrow("title has 21 characters; the limit is 20");
});
