import { getHeapStatistics } from 'node:v8'
import { ScriptError } from '../source/errors.ts'
import { weightOfJson } from '../source/scan-json.ts'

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

/** No character of JSON weighs more than this: the heaviest text is a list of numbers such as `1.0`. */
const HEAVIEST_CHARACTER = 72

/** `factor` is for a parser whose values are larger than plain ones. */
export function requireHeapForJson(text: string, factor = 1): void {
  const room = text.length > SMALL_BODY ? getHeapStatistics().heap_size_limit * SHARE_OF_HEAP : Infinity
  if (text.length * HEAVIEST_CHARACTER * factor > room) requireHeap(weightOfJson(text) * factor, 'JSON')
}
