/**
 * The simplest firmware that keeps data: each sector has a block of its own, which a write erases. So each write of a
 * sector costs exactly one erase and one program.
 */
export function inPlace({ sectorBytes = 2048, sectors = 8, trims = true } = {}) {
  return ({ pages, log }) => {
    const page = new Uint8Array(pages.pageBytes);
    const blocks = [];
    const scan = () => {
      for (let block = 0; blocks.length < sectors; block++) if (!pages.isBad(block)) blocks.push(block);
    };
    const pageOf = (sector) => blocks[sector] * pages.pagesPerBlock;
    const erase = (sector) => pages.erase(blocks[sector]);
    return {
      sectorBytes,
      sectors,
      format() {
        log("formatting \u001b[2J");
        scan();
        for (let sector = 0; sector < sectors; sector++) erase(sector);
      },
      mount: scan,
      read: (sector, target) => Math.min(0, pages.read(pageOf(sector), 0, target)),
      write(sector, source) {
        page.set(source);
        return erase(sector) || pages.program(pageOf(sector), page);
      },
      sync() {},
      ...(trims && { trim: erase }),
    };
  };
}

export default inPlace();
