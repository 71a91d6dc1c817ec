/** Hands out each name once, numbering those that are asked for again. */
export class UniqueNames {
  readonly #number: (name: string, count: number) => string
  /** Each name that is taken, with the last number that was put after it. */
  readonly #counts: Map<string, number>

  constructor(
    taken: readonly string[] = [],
    number = (name: string, count: number): string => `${name}-${count}`,
  ) {
    this.#number = number
    this.#counts = new Map(taken.map((name) => [name, 1]))
  }

  take(wanted: string): string {
    let [name, count] = [wanted, this.#counts.get(wanted) ?? 1]
    while (this.#counts.has(name)) name = this.#number(wanted, ++count)
    this.#counts.set(name, 1).set(wanted, count)
    return name
  }
}
