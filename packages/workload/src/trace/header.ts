import { quote } from "../errors.js";
import { fieldsOrNone, type Separator } from "./fields.js";
import type { Layout } from "./table.js";

export const ROLES = ["time", "device", "op", "offset", "size"] as const;
export type Role = (typeof ROLES)[number];

/** What people call each role, in a header or in `--columns`. */
const ROLE_NAMES: Record<Role, RegExp> = {
  time: /^(time|timestamp|ts|arrival|arrivaltime)$/,
  device: /^(device|deviceid|dev|disk|disknumber|lun|asu|volume|volumeid)$/,
  op: /^(op|opcode|operation|type|iotype|rw|direction)$/,
  offset: /^(offset|lba|sector|address|start)$/,
  size: /^(size|length|len|bytes|sectors)$/,
};

/** The role that a column's name suggests, whatever its case, punctuation and unit in brackets. */
export function roleOfName(name: string): Role | undefined {
  const bare = name
    .toLowerCase()
    .split(/[([]/, 1)[0]
    .replace(/[^a-z]/g, "");
  return ROLES.find((role) => ROLE_NAMES[role].test(bare));
}

/** The names in a line, if it is a header of a trace; none if it is a title or a remark. */
export function columnNames(line: string, separator: Separator): string[] {
  const names = fieldsOrNone(line, separator);
  return names.filter(roleOfName).length >= 3 ? names : [];
}

/** Someone's own table may have the shape of a known format by chance. Its header then says otherwise. */
export function headerConflict(layout: Layout, names: readonly string[]): string | undefined {
  if (names.length < layout.leastFields) return undefined;
  const roles = names.map(roleOfName);
  const places = [
    ["time", layout.time],
    ["op", layout.operation],
    ["offset", layout.offset],
    ["size", layout.size],
  ] as const;
  for (const [role, place] of places) {
    if (!place || roles[place.column] === role) continue;
    if (roles[place.column] === undefined && !roles.includes(role)) continue;
    return `its column ${place.column + 1} is the ${role}, which the header calls ${quote(names[place.column])}`;
  }
  return undefined;
}

/** A value for `--columns` to start from, which follows the header if there is one. */
export function exampleColumns(names: readonly string[]): string {
  const roles = names.slice(0, 20).map(roleOfName);
  if (roles.length === 0) return "time:us,op,offset:sectors,size:bytes, for instance";
  const entries = roles.map((role, column) => {
    if (role === undefined || roles.indexOf(role) < column) return "-";
    return role === "op" || role === "device" ? role : `${role}:UNIT`;
  });
  return entries.join(",");
}
