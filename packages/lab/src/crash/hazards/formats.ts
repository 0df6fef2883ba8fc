import { FtlError } from "@nandlab/ftl";
import type { Stage, Steps } from "../stage.js";

const MOST_CUT_FORMATS = 12;
/** Each new volume is this share smaller than the first, or as large again, so that a mount shows which one it has. */
const SHRINK = 0.05;
const CUTS_ON_EMPTY_VOLUME = 2;

/** Formats over the volume, with cuts. After each, the chip must hold the old volume whole, the new one, or none. */
export function* reformat(stage: Stage): Steps {
  const { host, random, tally } = stage;
  const { blocks, pagesPerBlock, pageBytes } = host.chip.description;
  const oldBytes = host.ftl.sizeBytes;
  const { firstBytes } = host;
  const rawBytes = host.chip.dies * blocks * pagesPerBlock * pageBytes;
  const spare = 1 - (oldBytes === firstBytes ? firstBytes * (1 - SHRINK) : firstBytes) / rawBytes;

  let held: "old" | "new" | "none" = "old";
  for (let left = random.below(MOST_CUT_FORMATS + 1); held !== "new" && !stage.foundFault; left--) {
    if (held === "old" && random.below(3) > 0) host.close();
    stage.pullPlug();
    tally.events.formats++;
    if (!stage.attempt("format", left > 0 && stage.mayCut, () => host.format(spare))) break;
    held = mountAfterCut(stage, oldBytes);
    if (held !== "old") continue;
    // Whatever the format has left behind must not undo what is written now.
    yield* writeAndCut(stage);
    if (random.below(2) === 0) yield* stage.checkEverything();
  }
  if (stage.foundFault) return;
  stage.watched = [];
  for (let left = CUTS_ON_EMPTY_VOLUME; left > 0; left--) yield* writeAndCut(stage);
  yield* stage.checkEverything();
  if (!stage.foundFault) yield* stage.fill();
}

function mountAfterCut(stage: Stage, oldBytes: number): "old" | "new" | "none" {
  const { host } = stage;
  try {
    host.mount("recovery");
  } catch (error) {
    if (!(error instanceof FtlError && error.code === "not-formatted")) throw error;
    host.activity = "betweenRequests";
    return "none";
  }
  if (host.ftl.sizeBytes !== oldBytes) {
    host.expectEmptyVolume();
    return "new";
  }
  stage.settleDoubts();
  return "old";
}

function* writeAndCut(stage: Stage): Steps {
  const { host, random } = stage;
  const pages = Array.from({ length: 1 + random.below(12) }, () => random.below(host.oracle.pages));
  for (const page of pages) host.check(page);
  yield* stage.writePages(pages.length, (index) => pages[index]);
  stage.pullPlug();
  stage.recover();
  for (const page of pages) host.check(page);
}
