import fc from "fast-check";
import { getCountries, getExampleNumber } from "libphonenumber-js/max";
import examples from "libphonenumber-js/mobile/examples";
import { expect, test } from "vitest";
import { normalisePhone, PhoneNormalisationError, readAddress, toMetaFormat } from "../../src/utils/phone.js";

test.each([
  "+44 (0)7700 900123",
  "0044 7700 900123",
  "+4407700900123",
  "(+44) 7700–900123",
  "\u202a+44\u00a07700 900123\u202c",
  "tel:+44-7700-900123",
  "whatsapp:+447700900123",
  "https://wa.me/447700900123?text=Hi%20there",
  "https://api.whatsapp.com/send?text=1&phone=%2B447700900123",
  "447700900123:12@s.whatsapp.net",
  "＋４４７７００９００１２３",
  "+٤٤٧٧٠٠٩٠٠١٢٣",
  "'+447700900123",
  '="+447700900123"',
  "+447700900123.0",
  "+447700900123\n",
])("%j is +447700900123", (input) => expect(toMetaFormat(input)).toBe("+447700900123"));

test.each([
  ["+39 06 0000 0001", undefined, "+390600000001"],
  ["12025550143.0", undefined, "+12025550143"],
  ["1 (202) 555-0143", "US", "+12025550143"],
  ["(415) 555-0100", "us", "+14155550100"],
  ["07700 900123", "GB", "+447700900123"],
  ["030/12345678", "DE", "+493012345678"],
  ["0011 65 9123 4567", "AU", "+6591234567"],
  ["(31) 98765-0001", "BR", "+5531987650001"],
])("%s in %s is %s", (input, defaultCountry, expected) => {
  expect(normalisePhone(input, { defaultCountry })).toBe(expected);
});

test.each([
  ["5215512345678", "MX"],
  ["5491123456789", "AR"],
  ["553187650001", "BR"],
])("Meta's id %s passes unchanged", (id, defaultCountry) => {
  const readings = [normalisePhone(id), normalisePhone(`+${id}`), normalisePhone(id, { defaultCountry })];
  expect(new Set(readings)).toEqual(new Set([`+${id}`]));
});

test.each([
  ["", "phone must contain at least 8 digits"],
  ["+1234567", "phone must contain at least 8 digits"],
  ["(415) 555-0100", "country code"],
  ["(659) 123-4567", "country code"],
  ["07700 900123", "country code"],
  ["4.47701E+11", "scientific notation"],
  ["12,025,550,143", "amount"],
  ["12025550143.5", "amount"],
  ["Sandbox Customer", "letters"],
  ["+1 800 FLOWERS", "letters"],
  ["+12025550143, +12025550144", "more than one"],
  ["+12025550143 or 2025550144", "more than one"],
  ["+49 30 1234567/68", "more than one"],
  ["2025550143 2025550144", "two numbers"],
  ["+49 30 123456 ext. 12", "extension"],
  ["tel:+12025550143;ext=1", "extension"],
  ["+49 30 1234567²", "characters other than"],
  ["@customer12345678", "username"],
  ["12025550143@lid", "not a phone number"],
  ["120363000000000001@g.us", "group:<id>"],
  ["br.1000000000000001", "user id"],
  ["+1 202 555 014", "wrong number of digits"],
  ["+99912345678", "country code that exists"],
  ["1".repeat(5000), "5000 characters"],
])("refusal %#: the cause is named", (input, cause) => {
  expect(() => readAddress(input)).toThrow(PhoneNormalisationError);
  expect(() => readAddress(input)).toThrow(cause);
});

test.each(["Ana Silva", "@ana", "ana@example.com", "br.1000000000000001", "1@lid", "1@g.us"])(
  "%s is called no phone number, in words that suit an argument of any name",
  (input) => expect(() => readAddress(input)).toThrow(/^not a phone number: it /),
);

test("digits that are valid in two readings are refused with both", () => {
  expect(() => readAddress("6591234567", { defaultCountry: "IN" })).toThrow(/\+916591234567.*\+6591234567/);
});

test.each(["9000000001", "447700900123", "+2250712345"])("%s is left to a caller who knows the contact", (input) => {
  expect(readAddress(input)).toEqual({
    bareDigits: input.replace("+", ""),
    error: expect.any(PhoneNormalisationError),
  });
  expect(() => normalisePhone(input)).toThrow(PhoneNormalisationError);
});

test("user ids and groups are addresses, but not phone numbers", () => {
  expect(readAddress(" BR.1000000000000001")).toEqual({ address: { kind: "user", value: "BR.1000000000000001" } });
  expect(readAddress("group:Y2Fw")).toEqual({ address: { kind: "group", value: "group:Y2Fw" } });
  expect(() => normalisePhone("BR.1000000000000001")).toThrow("user id");
});

test("every country's sample mobile number is read back from its international forms", () => {
  const samples = getCountries().flatMap((country) => getExampleNumber(country, examples) ?? []);
  const longEnough = samples.filter((sample) => sample.number.length > 8);
  expect(longEnough.length).toBeGreaterThan(200);
  for (const sample of longEnough) {
    for (const form of [sample.number, sample.number.slice(1), sample.formatInternational(), sample.getURI()]) {
      expect(normalisePhone(form)).toBe(sample.number);
    }
  }
});

test("what is accepted reads back as itself, and all else is a phone error", () => {
  const tail = fc.string({ unit: fc.constantFrom(..."01234567890123456789 -("), minLength: 7, maxLength: 14 });
  fc.assert(
    fc.property(fc.constantFrom("+", "00", "", "+55", "+44"), tail, (head, rest) => {
      let number;
      try {
        number = normalisePhone(head + rest, { defaultCountry: "GB" });
      } catch (error) {
        return error instanceof PhoneNormalisationError;
      }
      return normalisePhone(number) === number;
    }),
    { seed: 1, numRuns: 2000 },
  );
});
