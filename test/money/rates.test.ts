import { expect, it } from "vitest";
import { money } from "../../src/money/amounts.js";
import { countryOf } from "../../src/money/country.js";
import { ratesOf } from "../../src/money/rates.js";
import { USD_CARD } from "../../src/money/usd-card.js";
import { priceOf } from "./support.js";

it.each([
  ["MARKETING", "+5511999990001", 62_500],
  ["utility", "+12025550143", 3_400],
  ["utility", "+14165550143", 3_400],
  ["utility", "+18095550143", 11_300],
  ["utility", "+18765550143", 11_300],
  ["marketing", "+79123456789", 80_200],
  ["marketing", "+77012345678", 60_400],
  ["utility", "+447911123456", 22_000],
  ["service", "IN.13491208655302741918", 1_400],
  ["authentication-international", "+919876543210", 30_400],
  ["authentication-international", "+4915112345678", 55_000],
  ["marketing_lite", "+254712345678", 22_500],
  ["utility", "+3546111234", 7_700],
  ["service", "group:abc", 7_700],
])("prices %s to %s at %i millionths", (category, address, price) => {
  expect(priceOf(ratesOf(USD_CARD), category, address)).toBe(price);
});

it("tells the countries of one calling code apart", () => {
  expect(["+12025550143", "+14165550143", "+17875550143"].map((number) => countryOf(number).country)).toEqual([
    "US",
    "CA",
    "PR",
  ]);
});

it("has a country for every market but Other", () => {
  const used = new Set(USD_CARD.countries.values());
  expect([...USD_CARD.markets.keys()].filter((market) => !used.has(market))).toEqual(["Other"]);
});

it("shows a sum without a float's error", () => {
  expect(money(3 * 3_400, "USD")).toEqual({ amount: 0.0102, currency: "USD" });
});

it("a number that is not valid does not decide the country of its area code", () => {
  const { marketOf } = ratesOf(USD_CARD);
  expect([marketOf("+14160000000").country, marketOf("+14165550143").country]).toEqual(["US", "CA"]);
});
