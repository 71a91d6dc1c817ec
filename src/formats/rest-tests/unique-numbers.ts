import { mkdirSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createIfAbsent, realNow } from '../kit.ts'
import type { MappedText } from './mapped-text.ts'

/** How long after the clock has passed a number its claim is kept, in milliseconds. */
const CLAIM_LIFE = 60_000

export function fillUniqueNumbers(text: MappedText, next: (placeholder: string) => string): MappedText {
  let ofRequest: string | undefined
  return text.replace(/\$\{unique\.(request|global)\}/g, ([placeholder, kind], place) => [
    { ...place, text: kind === 'request' ? (ofRequest ??= next(placeholder)) : next(placeholder) },
  ])
}

/**
 * Counts up from the epoch's milliseconds. A number belongs to whoever creates its file,
 * so no two workers get the same one, be they threads or processes.
 */
export function uniqueCounter(): () => string {
  const folder = join(tmpdir(), `callsheet-unique-${process.getuid?.() ?? 'user'}`)
  let last = 0
  return () => {
    if (last === 0) sweep(folder, realNow() - CLAIM_LIFE)
    do last = Math.max(last + 1, Math.floor(realNow()))
    while (
      // After a long pause, the file may be absent only because another worker's claim was swept.
      !createIfAbsent(join(folder, String(last))) ||
      last < realNow() - CLAIM_LIFE
    )
    return String(last)
  }
}

function sweep(folder: string, before: number): void {
  mkdirSync(folder, { recursive: true })
  for (const name of readdirSync(folder))
    if (Number(name) < before) rmSync(join(folder, name), { force: true })
}
