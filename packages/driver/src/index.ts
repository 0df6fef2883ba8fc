export type { ChipDescription } from "@nandlab/bus";
export type { BlockErase, FlashDriver, Outcome, PageRead, PageWrite } from "./flash-driver.js";
