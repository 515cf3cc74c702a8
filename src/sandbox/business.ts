import * as z from "zod";
import { check, listedError, refuse, refuseUnknownObject } from "./errors.js";
import { typeOfHandle } from "./media.js";
import { type Meta, type Routes, threadId } from "./meta.js";
import type { Call, Json, Person } from "./model.js";
import { page, select } from "./paging.js";
import { idsOf, personAt } from "./people.js";
import { flag, object, optionalText, plainText, SUCCESS, text, upper, webUrl, whatsapp } from "./shapes.js";
import type { Collection } from "./state.js";

const VERTICALS = `ALCOHOL APPAREL AUTO BEAUTY EDU ENTERTAIN EVENT_PLAN FINANCE GOVT GROCERY HEALTH HOTEL NONPROFIT
  NOT_A_BIZ ONLINE_GAMBLING OTC_DRUGS OTHER PHYSICAL_GAMBLING PROF_SERVICES RESTAURANT RETAIL TRAVEL UNDEFINED`;
const PROFILE = object({
  messaging_product: whatsapp,
  about: text(139).optional(),
  address: z.string().max(256).optional(),
  description: z.string().max(512).optional(),
  email: z.email().max(128).or(z.literal("")).optional(),
  websites: z.array(webUrl.max(256)).max(2).optional(),
  vertical: z.enum(["", ...VERTICALS.split(/\s+/)]).optional(),
  profile_picture_handle: optionalText,
});
const PROFILE_FIELDS = ["about", "address", "description", "email", "websites", "vertical", "profile_picture_url"];
const BLOCK = object({
  messaging_product: whatsapp,
  block_users: z
    .array(object({ user: optionalText, user_id: optionalText }))
    .min(1)
    .max(1000),
});
const QR_CODE = object({
  code: optionalText,
  prefilled_message: text(140),
  generate_qr_image: upper("SVG", "PNG").optional(),
});
const command = object({ command_name: plainText(32), command_description: plainText(256) });
const AUTOMATION = object({
  prompts: z.array(plainText(80)).max(4).optional(),
  commands: z.array(command).max(30).optional(),
});
const COMMERCE = object({ is_cart_enabled: flag.optional(), is_catalog_visible: flag.optional() });

/** Each number has QR codes of its own. */
const qrCodes = (meta: Meta, numberId: string): Collection<Json> => meta.state.collection(`qr-code:${numberId}`);

/** Fourteen characters of base 32. */
function newQrCode(meta: Meta): string {
  const digits = Number(meta.state.nextId()).toString(32).padStart(14, "0");
  return Array.from(digits, (digit) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"[Number.parseInt(digit, 32)]).join("");
}

function qrCode(meta: Meta, numberId: string, code = ""): Json {
  return qrCodes(meta, numberId).get(code) ?? refuseUnknownObject(code);
}

function changeBlocks(meta: Meta, { id, params }: Call, block: boolean): object {
  const done: Json[] = [];
  const failed: Json[] = [];
  for (const { user, user_id: input = user ?? "" } of check(BLOCK, params).block_users) {
    const person = input.includes(".ENT.") ? undefined : personAt(meta, input);
    if (!person) {
      failed.push({
        input,
        errors: [listedError({ code: 131009, details: "This is not a user that can be blocked." })],
      });
    } else if (block && !meta.windowIsOpen(id, person)) {
      failed.push({ input, errors: [listedError({ code: 131047, details: "The user has not written in 24 hours." })] });
    } else {
      if (block) meta.blocked.put(threadId(id, person.key), person.key, id);
      else meta.blocked.delete(threadId(id, person.key));
      done.push({ input, ...idsOf(person) });
    }
  }
  const failed_users = failed.length > 0 ? failed : undefined;
  const block_users = { [block ? "added_users" : "removed_users"]: done, failed_users };
  const result = { messaging_product: "whatsapp", block_users };
  return failed_users ? refuse(139100, "See failed_users for the reasons.", { beside: result }) : result;
}

/** How a number presents itself, and whom it shuts out. */
export const BUSINESS_ROUTES: Routes = {
  "GET number/whatsapp_business_profile": (meta, call) => {
    const unset = Object.fromEntries(PROFILE_FIELDS.map((field) => [field, undefined]));
    const product = { messaging_product: "whatsapp" };
    return { data: [{ ...select(call, { ...unset, ...product, ...meta.number(call.id).profile }), ...product }] };
  },
  "POST number/whatsapp_business_profile": (meta, { id, params }) => {
    const { messaging_product: _, profile_picture_handle: handle, ...changes } = check(PROFILE, params);
    if (handle && !typeOfHandle(meta, handle)?.startsWith("image/")) {
      refuse(131009, "Param profile_picture_handle is not the handle of an uploaded image.");
    }
    const picture = handle && { profile_picture_url: `https://cdn.example/profile/${meta.state.nextId()}.jpg` };
    meta.updateNumber(id, { profile: { ...meta.number(id).profile, ...changes, ...picture } });
    return SUCCESS;
  },

  "GET number/block_users": (meta, call) => {
    const people = meta.blocked.list(call.id).map((key) => meta.people.get(key) as Person);
    return page(
      call,
      people.map((person) => ({ messaging_product: "whatsapp", ...idsOf(person) })),
    );
  },
  "POST number/block_users": (meta, call) => changeBlocks(meta, call, true),
  "DELETE number/block_users": (meta, call) => changeBlocks(meta, call, false),

  "GET number/message_qrdls": (meta, call) => page(call, qrCodes(meta, call.id).list()),
  "POST number/message_qrdls": (meta, { id, params }) => {
    const { code: given, prefilled_message, generate_qr_image: format } = check(QR_CODE, params);
    const code = given ?? newQrCode(meta);
    const earlier = given === undefined ? {} : qrCode(meta, id, given);
    const image = format && { qr_image_url: `https://cdn.example/qr/${code}.${format.toLowerCase()}` };
    const deep_link_url = `https://wa.example/message/${code}`;
    return qrCodes(meta, id).put(code, { ...earlier, code, prefilled_message, deep_link_url, ...image });
  },
  "GET number/message_qrdls/*": (meta, { id, childId }) => ({ data: [qrCode(meta, id, childId)] }),
  "DELETE number/message_qrdls/*": (meta, { id, childId = "" }) =>
    qrCodes(meta, id).delete(childId) ? SUCCESS : refuseUnknownObject(childId),

  "POST number/conversational_automation": (meta, { id, params }) => {
    meta.updateNumber(id, { automation: { ...meta.number(id).automation, ...check(AUTOMATION, params) } });
    return SUCCESS;
  },

  "GET number/whatsapp_commerce_settings": (meta, { id }) => ({ data: [{ ...meta.number(id).commerce, id }] }),
  "POST number/whatsapp_commerce_settings": (meta, { id, params }) => {
    meta.updateNumber(id, { commerce: { ...meta.number(id).commerce, ...check(COMMERCE, params) } });
    return SUCCESS;
  },
};
