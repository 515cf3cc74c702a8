// Accepts every send as cheaply as it can, so that the servers are measured and not the mock. GET gives the count.
import { createServer } from "node:http";

let accepted = 0;
const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    if (request.method === "GET") return response.end(String(accepted));
    const { to } = JSON.parse(Buffer.concat(chunks));
    const waId = to.replace("+", "");
    // As in Meta's ids, the recipient comes first and the rest has no order.
    const tail = (Math.imul(++accepted, 2654435761) >>> 0).toString(16).padStart(18, "0");
    const id = `wamid.${btoa(`\x1c\x18\x0b${waId}\x15\x02\x00\x11\x18\x12${tail}\x00`)}`;
    response.setHeader("content-type", "application/json");
    response.end(
      JSON.stringify({ messaging_product: "whatsapp", contacts: [{ input: to, wa_id: waId }], messages: [{ id }] }),
    );
  });
});
server.listen(Number(process.argv[2]), "127.0.0.1");
