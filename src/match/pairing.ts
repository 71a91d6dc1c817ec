/**
 * Gives as many wants as possible an item of their own (a maximum bipartite matching), and returns the wants
 * left without. Taking the first fit is not enough: `[{}, {"a": 1}]` must leave the second its only item.
 */
export function unpaired(
  wants: number,
  items: number,
  candidatesOf: (want: number) => ArrayLike<number>,
): number[] {
  const ownerOf = new Int32Array(items).fill(-1)
  const itemOf = new Int32Array(wants).fill(-1)
  const reachedFrom = new Int32Array(items)

  /** Looks for a free item that a chain of swaps would pass on to `start`, and makes the swaps. */
  const makeRoom = (start: number): boolean => {
    const queue = [start]
    for (const want of queue) {
      const candidates = candidatesOf(want)
      let free = -1
      for (let index = 0; index < candidates.length && free === -1; index++) {
        if (ownerOf[candidates[index] ?? 0] === -1) free = candidates[index] ?? 0
      }
      if (free !== -1) {
        for (let [taker, item] = [want, free]; item !== -1; taker = reachedFrom[item] ?? -1) {
          ownerOf[item] = taker
          ;[itemOf[taker], item] = [item, itemOf[taker] ?? -1]
        }
        return true
      }
      for (let index = 0; index < candidates.length; index++) {
        const item = candidates[index] ?? 0
        if (reachedFrom[item] !== -1) continue
        reachedFrom[item] = want
        queue.push(ownerOf[item] ?? 0)
      }
    }
    return false
  }

  // The searches of one round share what they have visited, so that a round costs one pass over the candidates.
  let waiting = Array.from({ length: wants }, (_, want) => want)
  for (let before = Infinity; waiting.length < before;) {
    before = waiting.length
    reachedFrom.fill(-1)
    waiting = waiting.filter((want) => !makeRoom(want))
  }
  return waiting
}
