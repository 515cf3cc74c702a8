import fc from "fast-check";
import { expect, it } from "vitest";
import {
  checkApiVersion,
  checkGraphUrl,
  checkMediaUrl,
  checkToken,
  requestTarget,
} from "../../src/graph/request-safety.js";
import { RequestValidationError } from "../../src/utils/meta-errors.js";

it("takes https, and http on loopback", () => {
  expect(checkGraphUrl("https://graph.example/")).toBe("https://graph.example");
  expect(checkGraphUrl("http://[::1]:9/meta/")).toBe("http://[::1]:9/meta");
});

it.each([
  "graph.example",
  "http://graph.example",
  "http://127.0.0.1.example",
  "https://u:p@graph.example",
  "https://graph.example?a=1",
  "https://graph.example/v25.0",
  "ftp://graph.example",
])("refuses the Graph URL %s", (url) => {
  expect(() => checkGraphUrl(url)).toThrow(RequestValidationError);
});

it("refuses a malformed version or token, and does not repeat the token", () => {
  for (const version of ["25.0", "v25", "v25.0/..", "v25.0\n"])
    expect(() => checkApiVersion(version)).toThrow(/v25\.0/);
  expect(() => checkToken("")).toThrow(/empty/);
  expect(() => checkToken("abcdef\r\n")).toThrow(/^(?!.*abcdef).*position 7/);
});

it.each([
  "",
  ".",
  "..",
  "1/messages",
  "123456789012345/messages",
  "1?fields=x",
  "1#",
  "%2e%2e",
  "a b",
  "upload:a?sig=b&c=d",
])("refuses the path segment %j", (segment) => {
  expect(() => requestTarget([segment])).toThrow(RequestValidationError);
});

it("encodes a base64 id as one segment", () => {
  expect(requestTarget(["Y2FwaV9ncm91cDo/MT+A==", "invite_link"])).toBe("/Y2FwaV9ncm91cDo%2FMT%2BA==/invite_link");
});

it("either refuses a segment or keeps it whole and in its place", () => {
  const pieces = fc.constantFrom("a", "1", "Y2FwaV9ncm91cDox", ..."./\\?#%+=:@ é\n");
  fc.assert(
    fc.property(fc.string({ unit: pieces, maxLength: 5 }), (segment) => {
      let target;
      try {
        target = requestTarget([segment, "edge"]);
      } catch (error) {
        return error instanceof RequestValidationError;
      }
      expect(new URL(`https://graph.example${target}`).pathname.split("/").map(decodeURIComponent)).toEqual([
        "",
        segment,
        "edge",
      ]);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

it("recognises Meta's media host, and only over plain https", () => {
  const check = (link: string) => () => checkMediaUrl(link, "https://graph.example");
  expect(check("https://lookaside.fbsbx.com/a?mid=1")().search).toBe("?mid=1");
  for (const link of [
    "http://lookaside.fbsbx.com/",
    "https://lookaside.fbsbx.com.example/",
    "https://lookaside.fbsbx.com@files.example/",
    "https://u:p@graph.example/",
    "blob:https://graph.example/a",
    "nonsense",
  ]) {
    expect(check(link)).toThrow(RequestValidationError);
  }
});
