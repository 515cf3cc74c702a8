import fc from "fast-check";
import { expect, test } from "vitest";
import { indexTerms, queryTerms } from "../../src/utils/search-terms.js";

function finds(query, text) {
  const tokens = indexTerms(text);
  const groups = queryTerms(query);
  const matchesAt = ({ terms, prefix }, start) =>
    terms.every((term, i) =>
      prefix && i === terms.length - 1 ? tokens[start + i]?.startsWith(term) : tokens[start + i] === term,
    );
  return groups.length > 0 && groups.every((group) => tokens.some((_, start) => matchesAt(group, start)));
}

test.each([
  ["cafe strasse", "Straße zum CAFÉ"],
  ["lodz soren", "Łódź, Søren"],
  ["istanbul isik", "İSTANBUL ışık"],
  ["οδος", "ΟΔΌΣ"],
  ["еще", "Ещё"],
  ["مرحبا", "مَرْحَبًا"],
  ["שלום", "שָׁלוֹם"],
  ["abc123", "ＡＢＣ١٢٣"],
  ["ガイド", "ｶﾞｲﾄﾞです"],
  ["京", "iPhoneを東京"],
  ["iphone", "新iPhoneを"],
  ["주문", "주문번호가"],
  ["ขอบคุณ", "ขอบคุณครับ"],
  ["👍", "ok👍🏽"],
  ["acme", "Acme™"],
  ["deliv", "Delivered"],
  ["A-17", "order a/17"],
  ['"refund" (*', "refund"],
])("%s finds %s", (query, text) => expect(finds(query, text)).toBe(true));

test.each([
  ["カイト", "ガイド"],
  ["कम", "काम"],
  ["東京都", "京都と東京"],
  ["cat", "category"],
  ["1234", "12345"],
  ["A-17", "17 a"],
  ["🇧🇷", "🇬🇧🇷🇺"],
])("%s does not find %s", (query, text) => expect(finds(query, text)).toBe(false));

test("a run without spaces gives its pairs, then its last character", () => {
  expect(indexTerms("東京都。OK")).toEqual(["東京", "京都", "都", "ok"]);
});

test("tokens are plain and short, and every word finds its text", () => {
  const word = fc.oneof(
    fc.string({ unit: "grapheme" }),
    fc.string({ unit: "binary" }),
    fc.constant("é".repeat(99)),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(word), (words) => {
      const text = words.join(" ");
      for (const token of indexTerms(text)) expect(token).toMatch(/^(?:[a-z0-9]|\P{ASCII}){1,64}$/u);
      return words.every((one) => queryTerms(one).length === 0 || finds(one, text));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("every part of text without spaces finds it", () => {
  // Stacked marks stay with their letter: normalising may reorder them.
  const characters = fc.array(fc.constantFrom(..."東京𠮷がカー주문ำขកမລາ", "น้", "ปู่", "ម្", "မြ"), { minLength: 1 });
  fc.assert(
    fc.property(characters, fc.nat(), fc.nat(5), (all, from, more) => {
      const start = from % all.length;
      return finds(all.slice(start, start + more + 1).join(""), all.join(""));
    }),
    { seed: 1, numRuns: 1000 },
  );
});
