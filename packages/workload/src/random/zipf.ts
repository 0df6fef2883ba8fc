import type { Random } from "./random.js";

/**
 * Draws rank k of `count`, from 0, with a chance in proportion to (k + 1)^-theta. It is exact, and needs no table and no
 * set-up sum: this is rejection-inversion (Hörmann and Derflinger, 1996), which samples the area under x^-theta.
 */
export class Zipf {
  private readonly power: number;
  private readonly lowestArea: number;
  private readonly areaRange: number;
  private readonly alwaysAcceptedWithin: number;

  constructor(
    private readonly count: number,
    private readonly theta: number,
  ) {
    this.power = Math.abs(1 - theta) < 1e-7 ? 0 : 1 - theta;
    this.lowestArea = this.areaUpTo(1.5) - 1;
    this.areaRange = this.areaUpTo(count + 0.5) - this.lowestArea;
    this.alwaysAcceptedWithin = 2 - this.pointWithArea(this.areaUpTo(2.5) - 2 ** -theta);
  }

  draw(random: Random): number {
    for (;;) {
      const area = this.lowestArea + random.fraction() * this.areaRange;
      const x = this.pointWithArea(area);
      const k = Math.min(this.count, Math.max(1, Math.floor(x + 0.5)));
      if (k - x <= this.alwaysAcceptedWithin || area >= this.areaUpTo(k + 0.5) - k ** -this.theta) return k - 1;
    }
  }

  private areaUpTo(x: number): number {
    return this.power === 0 ? Math.log(x) : Math.expm1(this.power * Math.log(x)) / this.power;
  }

  private pointWithArea(area: number): number {
    return Math.exp(this.power === 0 ? area : Math.log(1 + this.power * area) / this.power);
  }
}
