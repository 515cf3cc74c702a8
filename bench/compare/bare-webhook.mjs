// The yardstick for webhooks: it checks the signature and does nothing else.
import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";

createServer((request, response) => {
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    const expected = createHmac("sha256", process.env.WHATSAPP_APP_SECRET).update(Buffer.concat(chunks)).digest();
    const given = Buffer.from(request.headers["x-hub-signature-256"]?.slice(7) ?? "", "hex");
    response.statusCode = given.length === expected.length && timingSafeEqual(given, expected) ? 200 : 401;
    response.end();
  });
}).listen(Number(process.argv[2]), "127.0.0.1");
