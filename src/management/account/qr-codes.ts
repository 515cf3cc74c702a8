import { type Call, chooseNumber } from "../../context/call.js";
import * as business from "../../graph/management/business.js";
import { failure } from "../../utils/errors/failures.js";
import { NO_SUCH_OBJECT } from "../../utils/errors/meta-response.js";
import { MetaError } from "../../utils/meta-errors.js";
import { metaPage, type OnNumber, type Paging, read, write } from "../access.js";

type Named = OnNumber & { code: string };

function qrView(qr: business.QrCode): object {
  return { code: qr.code, message: qr.prefilled_message, link: qr.deep_link_url, imageUrl: qr.qr_image_url };
}

export async function listQrCodes(call: Call, args: OnNumber & Paging & { imageFormat: string }): Promise<object> {
  const request = business.qrCodes(chooseNumber(call, args.phoneNumberId), args.imageFormat);
  const { items, nextCursor } = await metaPage<business.QrCode>(call, request, args);
  return { qrCodes: items.map(qrView), nextCursor };
}

export async function createQrCode(
  call: Call,
  args: OnNumber & { message: string; imageFormat: string },
): Promise<object> {
  const numberId = chooseNumber(call, args.phoneNumberId);
  return qrView(await write(call, business.createQrCode(numberId, args.message, args.imageFormat)));
}

export async function updateQrCode(call: Call, args: Named & { message: string }): Promise<object> {
  return qrView(await write(call, business.updateQrCode(await ownerOf(call, args), args.code, args.message)));
}

export async function deleteQrCode(call: Call, args: Named): Promise<object> {
  await write(call, business.deleteQrCode(await ownerOf(call, args), args.code));
  return { code: args.code, deleted: true };
}

/** The chosen number, if the code is one of its own. */
async function ownerOf(call: Call, { phoneNumberId, code }: Named): Promise<string> {
  const numberId = chooseNumber(call, phoneNumberId);
  try {
    // Meta's guide wraps the code in a list, and its OpenAPI file does not.
    const answer = await read<business.QrCode & { data?: business.QrCode[] }>(
      call,
      business.readQrCode(numberId, code),
    );
    if ((answer.data?.[0] ?? answer).code === code) return numberId;
  } catch (error) {
    if (!(error instanceof MetaError) || (error.subcode !== NO_SUCH_OBJECT && error.status !== 404)) throw error;
  }
  throw failure("resource_not_found", "This business number has no such QR code.", {
    param: "code",
    nextStep: "Use a code from list_qr_codes, with the same phoneNumberId.",
  });
}
