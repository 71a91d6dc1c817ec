import { getHeapStatistics } from 'node:v8'
import { ScriptError } from '../source/errors.ts'

/** A body is beyond a limit, and so must not be taken for text that merely is not JSON. */
export class LimitError extends ScriptError {}

/** Below this, no body is worth weighing. */
export const SMALL_BODY = 2 ** 20
/** The rest is for the host, and for the copies that a check makes. */
const SHARE_OF_HEAP = 0.6

/** A full heap ends the whole worker, with no word of which call did it. */
export function requireHeap(bytes: number, form: string): void {
  const limit = getHeapStatistics().heap_size_limit
  if (bytes <= limit * SHARE_OF_HEAP) return
  throw new LimitError(
    `The body is too large to read as ${form} in a heap of ${Math.round(limit / 2 ** 20)} MiB. Raise Node's --max-old-space-size, or save it with the "binary" binder.`,
  )
}

/** About how many bytes the text and its parsed value take together. */
export function weightOfJson(text: string): number {
  let weight = 2 * text.length
  let isInString = false
  for (let index = 0; index < text.length; index++) {
    const char = text[index]
    if (char === '"') isInString = !isInString
    else if (char === '\\') index++
    else if (isInString) continue
    else if (char === '{' || char === '[') weight += 64
    else if (char === ',') weight += 24
    // A number such as 5.00 is kept with its digits.
    else if (char === '0' && endsFraction(text, index)) weight += 256
  }
  return weight
}

function endsFraction(text: string, index: number): boolean {
  if (/\d/.test(text.charAt(index + 1))) return false
  let start = index
  while (/\d/.test(text.charAt(start))) start--
  return text[start] === '.'
}
