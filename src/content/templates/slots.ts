import type { TemplateDefinition } from "../../graph/template-definition.js";
import { render } from "./render.js";
import type { Slot, SlotRequest } from "./slot-checks.js";

export type { Slot } from "./slot-checks.js";

/** The values that a template takes, in the order in which the recipient sees them. */
export function slotsOf(definition: TemplateDefinition): Slot[] {
  const slots: Slot[] = [];
  const ask = ({ name, kind, required, hint, label, example }: SlotRequest): undefined => {
    slots.push({ name, kind, required, ...(hint && { hint }), ...(label && { label }), ...(example && { example }) });
  };
  render(definition, { ask, has: () => false, reject: () => {} });
  return slots;
}
