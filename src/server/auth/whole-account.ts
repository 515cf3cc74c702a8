import { isConfined } from "../../access/confinement.js";
import { type Caller, isLimitedToNumbers } from "../../context/call.js";

export function seesWholeAccount(caller: Caller): boolean {
  return !isConfined(caller) && !isLimitedToNumbers(caller);
}
