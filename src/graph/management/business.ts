import type { GraphRequest } from "../client.js";
import { get, type PersonIds, PRODUCT, post, remove, userField } from "./requests.js";

export interface Profile {
  about?: string;
  address?: string;
  description?: string;
  email?: string;
  websites?: string[];
  vertical?: string;
  profile_picture_url?: string;
}

export interface BlockAnswer {
  block_users?: {
    added_users?: BlockOutcome[];
    removed_users?: BlockOutcome[];
    failed_users?: BlockOutcome[];
  };
}

export type BlockOutcome = PersonIds & { input?: string; errors?: unknown[] };

export interface QrCode {
  code?: string;
  prefilled_message?: string;
  deep_link_url?: string;
  qr_image_url?: string;
}

export interface Automation {
  prompts?: string[];
  commands?: { command_name: string; command_description: string }[];
}

export type CommerceSettings = { is_cart_enabled?: boolean; is_catalog_visible?: boolean };

export function readProfile(numberId: string): GraphRequest {
  const fields = "about,address,description,email,websites,vertical,profile_picture_url";
  return get([numberId, "whatsapp_business_profile"], { fields });
}

export function updateProfile(numberId: string, changes: Profile, pictureHandle?: string): GraphRequest {
  const json = { ...PRODUCT, ...changes, profile_picture_handle: pictureHandle };
  return post([numberId, "whatsapp_business_profile"], json);
}

export function blockList(numberId: string): GraphRequest {
  return get([numberId, "block_users"]);
}

export function changeBlocks(numberId: string, addresses: string[], block: boolean): GraphRequest {
  return (block ? post : remove)([numberId, "block_users"], { ...PRODUCT, block_users: addresses.map(userField) });
}

export function qrCodes(numberId: string, imageFormat: string): GraphRequest {
  const fields = `code,prefilled_message,deep_link_url,qr_image_url.format(${imageFormat})`;
  return get([numberId, "message_qrdls"], { fields });
}

export function readQrCode(numberId: string, code: string): GraphRequest {
  return get([numberId, "message_qrdls", code]);
}

export function createQrCode(numberId: string, message: string, imageFormat: string): GraphRequest {
  return post([numberId, "message_qrdls"], { prefilled_message: message, generate_qr_image: imageFormat });
}

export function updateQrCode(numberId: string, code: string, message: string): GraphRequest {
  return post([numberId, "message_qrdls"], { code, prefilled_message: message });
}

export function deleteQrCode(numberId: string, code: string): GraphRequest {
  return remove([numberId, "message_qrdls", code]);
}

export function readAutomation(numberId: string): GraphRequest {
  return get([numberId], { fields: "conversational_automation" });
}

export function updateAutomation(numberId: string, automation: Automation): GraphRequest {
  return post([numberId, "conversational_automation"], automation);
}

export function readCommerce(numberId: string): GraphRequest {
  return get([numberId, "whatsapp_commerce_settings"]);
}

export function updateCommerce(numberId: string, query: CommerceSettings): GraphRequest {
  return { method: "POST", path: [numberId, "whatsapp_commerce_settings"], query };
}
