/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>()
  for (const item of items) {
    const key = keyOf(item)
    const group = groups.get(key)
    if (group) group.push(item)
    else groups.set(key, [item])
  }
  return groups
}

/** Counts the numbers that are at most `limit`, by binary search. */
export function countUpTo(ascending: readonly number[], limit: number): number {
  let [low, high] = [0, ascending.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((ascending[middle] ?? 0) <= limit) low = middle + 1
    else high = middle
  }
  return low
}

/** Returns a filter that accepts each value only the first time it sees it, and never accepts `undefined`. */
export function createIsNew(): <Thing>(thing: Thing | undefined) => thing is Thing {
  const seen = new Set<unknown>([undefined])
  return <Thing>(thing: Thing | undefined): thing is Thing => !seen.has(thing) && Boolean(seen.add(thing))
}

/** Makes names unique, by adding a number to a name that is already taken. */
export class UniqueNames {
  readonly #number: (name: string, count: number) => string
  /** Each name that is taken, with the last number that was added to it. */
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
