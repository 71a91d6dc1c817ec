type Entry<Value> =
  | { readonly name: string; readonly value: Value }
  /** Stands for all earlier entries once a late include has run, and has added its own. */
  | { readonly replacement: () => Shelf<Value> | undefined }

/** Named things as they stood at one point of a file. Adding gives a new shelf, so an old one stays true. */
export class Shelf<Value> {
  readonly #top: { readonly entry: Entry<Value>; readonly below: Shelf<Value> } | undefined

  constructor(top?: { entry: Entry<Value>; below: Shelf<Value> }) {
    this.#top = top
  }

  with(entry: Entry<Value>): Shelf<Value> {
    return new Shelf({ entry, below: this })
  }

  /** The latest of that name. */
  find(wanted: string): Value | undefined {
    for (const { name, value } of this.#latestFirst()) if (name === wanted) return value
    return undefined
  }

  names(): string[] {
    return [...new Set([...this.#latestFirst()].map(({ name }) => name))].toReversed()
  }

  *#latestFirst(): Generator<{ name: string; value: Value }> {
    for (let top = this.#top; top;) {
      const { entry, below } = top
      if ('name' in entry) yield entry
      top = (('replacement' in entry && entry.replacement()) || below).#top
    }
  }
}
