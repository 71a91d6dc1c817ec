const NONE = -1

/**
 * Gives as many wants as possible one of their candidates each, and returns the wants left without. Taking the
 * first fit is not enough: `[{}, {"a": 1}]` must leave the second its only item. This is Hopcroft and Karp's way.
 */
export function unpaired(candidates: readonly ArrayLike<number>[], itemCount: number): number[] {
  const ownerOf = new Int32Array(itemCount).fill(NONE)
  /** How many swaps away from a waiting want each want is. */
  const depthOf = new Int32Array(candidates.length)
  /** How many of its candidates each want has tried in this round. */
  const tried = new Int32Array(candidates.length)
  const candidate = (want: number, index: number): number => candidates[want]?.[index] ?? NONE

  const measureDepths = (waiting: readonly number[]): void => {
    depthOf.fill(NONE)
    for (const want of waiting) depthOf[want] = 0
    const queue = [...waiting]
    for (const want of queue) {
      for (let index = 0; candidate(want, index) !== NONE; index++) {
        const owner = ownerOf[candidate(want, index)] ?? NONE
        if (owner === NONE || depthOf[owner] !== NONE) continue
        depthOf[owner] = (depthOf[want] ?? 0) + 1
        queue.push(owner)
      }
    }
  }

  /** Follows owners ever deeper to a free item, and then passes each item on the way one want back. */
  const makeRoom = (start: number): boolean => {
    const chain = [start]
    for (let want: number | undefined = start; want !== undefined; want = chain.at(-1)) {
      const item = candidate(want, tried[want] ?? 0)
      if (item === NONE) {
        chain.pop()
        continue
      }
      tried[want] = (tried[want] ?? 0) + 1
      const owner = ownerOf[item] ?? NONE
      if (owner === NONE) {
        for (const taker of chain) ownerOf[candidate(taker, (tried[taker] ?? 0) - 1)] = taker
        return true
      }
      if (depthOf[owner] === chain.length) chain.push(owner)
    }
    return false
  }

  // Serving the choosiest first usually leaves nothing for a second round.
  const choices = (want: number): number => candidates[want]?.length ?? 0
  let waiting = [...candidates.keys()].toSorted((a, b) => choices(a) - choices(b))
  for (let before = Infinity; waiting.length < before;) {
    before = waiting.length
    measureDepths(waiting)
    tried.fill(0)
    waiting = waiting.filter((want) => !makeRoom(want))
  }
  return waiting.toSorted((a, b) => a - b)
}
