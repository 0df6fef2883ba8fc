import { type ChipDescription, encodeParameterPage } from "@nandlab/bus";
import type { ChipProfile } from "./profile.js";

const PARAMETER_PAGE_COPIES = 3;

/** The part of a profile that a host may know. */
export function describe(profile: ChipProfile): ChipDescription {
  const { dies: _dies, ...geometry } = profile.geometry;
  const { set, parameterPage: _parameterPage, ...commands } = profile.commands;
  const { tRMaxNs, tProgMaxNs, tBersMaxNs } = profile.timing;
  return {
    manufacturer: profile.manufacturer,
    model: profile.model,
    commandSet: set,
    ...geometry,
    ...profile.reliability,
    ...commands,
    tRMaxNs,
    tProgMaxNs,
    tBersMaxNs,
  };
}

/** What a die says about itself. */
export interface Identity {
  readonly id: Uint8Array;
  /** The answer to READ ID at 20h. A chip from before ONFI ignores the address and gives its ID. */
  readonly signature: Uint8Array;
  /** All copies, one after another. */
  readonly parameterPages: Uint8Array;
}

export function identityOf(profile: ChipProfile): Identity {
  const id = Uint8Array.from(profile.id.split(/ +/), (hex) => Number.parseInt(hex, 16));
  const page = encodeParameterPage(describe(profile), id[0]);
  const parameterPages = new Uint8Array(PARAMETER_PAGE_COPIES * page.length);
  for (let copy = 0; copy < PARAMETER_PAGE_COPIES; copy++) parameterPages.set(page, copy * page.length);
  return { id, signature: profile.commands.parameterPage ? page.slice(0, 4) : id, parameterPages };
}
