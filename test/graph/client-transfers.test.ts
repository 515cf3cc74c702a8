import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import { multipart } from "../../src/graph/multipart.js";
import { failure, isFailure } from "../../src/utils/errors/failures.js";
import { NetworkError, RequestValidationError } from "../../src/utils/meta-errors.js";
import { clientFor, rejection, reply, serve, TOKEN } from "./loopback-graph.js";

const bytes = randomBytes(2_000_000);
const file = {
  contentType: "image/png",
  length: bytes.length,
  async *stream() {
    yield bytes.subarray(0, 1000);
    yield bytes.subarray(1000);
  },
};

describe("uploads", () => {
  it("builds a form that another parser reads back, whatever the file is called", async () => {
    const meta = await serve((response) => reply(response, 200, { id: "9" }));
    const filename = 'résumé"\r\nX-Extra: 1.png';
    const body = multipart({ type: "image/png" }, { ...file, field: "file", filename });
    await clientFor(meta.url).request({ method: "POST", path: ["1", "media"], body });

    const seen = meta.requests[0];
    const form = await new Response(seen.body, {
      headers: { "content-type": `${seen.headers["content-type"]}` },
    }).formData();
    const received = form.get("file") as File;
    expect([form.get("type"), received.name, received.type]).toEqual(["image/png", filename, "image/png"]);
    expect(bytes.equals(Buffer.from(await received.arrayBuffer()))).toBe(true);
    expect(seen.body.includes("\r\nX-Extra")).toBe(false);
  });

  it("posts raw bytes to a resumable upload's id", async () => {
    const meta = await serve((response) => reply(response, 200, { h: "handle" }));
    const upload = { path: ["upload:MTph==?sig=AR_z-1"], headers: { file_offset: "0" }, body: file };
    await clientFor(meta.url).request({ method: "POST", authScheme: "OAuth", ...upload });
    expect(meta.requests[0].url).toBe("/v25.0/upload:MTph==?sig=AR_z-1");
    expect(meta.requests[0].headers).toMatchObject({ authorization: `OAuth ${TOKEN}`, file_offset: "0" });
    expect(bytes.equals(meta.requests[0].body)).toBe(true);
  });

  it("reports the failure of the file's source as itself", async () => {
    const meta = await serve((response) => reply(response, 200, {}));
    async function* stream() {
      yield bytes.subarray(0, 10);
      throw failure("media_unreadable", "The file went away.");
    }
    const error = await rejection(
      clientFor(meta.url).request({ method: "POST", path: ["1"], body: { ...file, stream } }),
    );
    expect(isFailure(error, "media_unreadable")).toBe(true);
    expect(meta.requests).toEqual([]);
  });
});

describe("downloads", () => {
  it("follows a redirect with the token and an agent, and streams the file", async () => {
    const meta = await serve((response, _seen, count) => {
      if (count === 1) response.writeHead(302, { location: "/file?sig=a%2Fb" }).end("moved");
      else response.writeHead(200, { "content-type": "image/png", "content-length": bytes.length }).end(bytes);
    });
    const download = await clientFor(meta.url).download(`${meta.url}/link`);
    expect(download).toMatchObject({ contentType: "image/png", length: bytes.length });
    expect(bytes.equals(await buffer(download.body))).toBe(true);
    expect(meta.requests[1]).toMatchObject({
      url: "/file?sig=a%2Fb",
      headers: { authorization: `Bearer ${TOKEN}`, "user-agent": "whatsapp-cloud-mcp" },
    });
  });

  it("makes no connection to another origin, linked or redirected to", async () => {
    const other = await serve((response) => response.end());
    let connections = 0;
    other.server.on("connection", () => connections++);
    const meta = await serve((response) => response.writeHead(302, { location: other.url }).end());
    const client = clientFor(meta.url);
    await expect(client.download(other.url)).rejects.toBeInstanceOf(RequestValidationError);
    await expect(client.download(meta.url)).rejects.toBeInstanceOf(RequestValidationError);
    expect(connections).toBe(0);
  });

  it("gives up on a loop of redirects", async () => {
    const meta = await serve((response) => response.writeHead(302, { location: "/" }).end());
    expect(isFailure(await rejection(clientFor(meta.url).download(meta.url)), "media_download_failed")).toBe(true);
  });

  it("throws an error page's status, and not the page", async () => {
    const meta = await serve((response) => response.writeHead(404).end("<html>gone</html>"));
    const error = await rejection(clientFor(meta.url).download(meta.url));
    expect(error).toMatchObject({ status: 404, payload: undefined, details: undefined });
  });

  it.each([
    ["is cut short", (response) => response.destroy()],
    ["stalls", () => {}],
  ])("throws from a body that %s", async (_name, then) => {
    const meta = await serve((response) =>
      response.writeHead(200, { "content-length": 9 }).write("abc", () => then(response)),
    );
    const reading = clientFor(meta.url, { timeoutSeconds: 0.3 })
      .download(meta.url)
      .then(({ body }) => buffer(body));
    await expect(reading).rejects.toBeInstanceOf(NetworkError);
  });

  it("drops the connection when the reader stops early", async () => {
    let closed;
    const meta = await serve((response) => {
      closed = once(response, "close");
      response.write(bytes);
    });
    const { body } = await clientFor(meta.url, { timeoutSeconds: 0 }).download(meta.url);
    for await (const _chunk of body) break;
    await expect(closed).resolves.toEqual([]);
  });
});
