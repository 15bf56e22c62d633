import { randomId } from "../../../core/system/derived-id.ts";
import { printIdAsCode } from "../../shared/output/id128.ts";

export function printNewId(): number {
  printIdAsCode(randomId());
  return 0;
}
