interface Branch {
  label: string
  isWord: boolean
  branches?: Map<number, Branch> | undefined
}

interface Match {
  /** The length of the longest word at that position, or 0. */
  readonly whole: number
  /** The length of the longest prefix of a word at that position. */
  readonly partial: number
}

/** A radix tree. The time to find a word does not depend on the number of words, even if they start alike. */
export class PrefixTree {
  readonly #root: Branch = { label: '', isWord: false }

  add(word: string): void {
    let node = this.#root
    for (let index = 0; index < word.length; index += node.label.length) {
      const branches = (node.branches ??= new Map<number, Branch>())
      const key = word.charCodeAt(index)
      node = branches.get(key) ?? { label: word.slice(index), isWord: false }
      branches.set(key, node)
      const shared = sharedLength(node.label, word, index)
      if (shared === node.label.length) continue
      const rest = { ...node, label: node.label.slice(shared) }
      node.label = node.label.slice(0, shared)
      node.isWord = false
      node.branches = new Map([[rest.label.charCodeAt(0), rest]])
    }
    node.isWord = true
  }

  matchAt(text: string, start: number): Match | undefined {
    let node = this.#root.branches?.get(text.charCodeAt(start))
    if (!node) return undefined
    let [whole, partial] = [0, 0]
    while (node) {
      const shared = sharedLength(node.label, text, start + partial)
      partial += shared
      if (shared < node.label.length) break
      if (node.isWord) whole = partial
      node = node.branches?.get(text.charCodeAt(start + partial))
    }
    return { whole, partial }
  }
}

export function sharedLength(word: string, text: string, start: number): number {
  let length = 0
  while (length < word.length && word.charCodeAt(length) === text.charCodeAt(start + length)) length++
  return length
}
