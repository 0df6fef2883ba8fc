/**
 * Numbers the programs and erases as they are submitted, and keeps the latest of each kind that passed. One that was
 * submitted after a failure, and passed, shows that the chip and its supply were working then.
 */
export class Witness {
  /** The ticket of the latest operation. */
  now = -0;
  goodProgram = -0;
  goodErase = -0;

  issue(): number {
    return ++this.now;
  }

  /** The outcomes of different dies arrive out of order. */
  noteGoodProgram(ticket: number): void {
    if (ticket > this.goodProgram) this.goodProgram = ticket;
  }
}
