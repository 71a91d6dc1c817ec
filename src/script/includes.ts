import { realpathSync } from 'node:fs'
import { ScriptError } from '../source/errors.ts'
import { isFile } from '../source/files.ts'
import { displayPath } from '../source/paths.ts'
import type { Position, SourceFile } from '../source/position.ts'

const MAX_INCLUDE_DEPTH = 32

/** `trail` is the include that names the file, then those that led there. */
export function checkInclude(file: SourceFile, trail: readonly Position[], root: string): void {
  const identity = (location: string): string => (isFile(location) ? realpathSync(location) : location)
  const chain = [...trail.map((at) => at.file.location).toReversed(), file.location]
  const start = chain.findIndex((location) => identity(location) === identity(file.location))
  if (start < trail.length) {
    const cycle = chain.slice(start).map((location) => displayPath(location, root))
    throw new ScriptError(`These includes form a cycle: ${cycle.join(' → ')}.`, { at: trail[0] })
  }
  if (trail.length > MAX_INCLUDE_DEPTH) {
    throw new ScriptError(`Includes nest deeper than the limit of ${MAX_INCLUDE_DEPTH}.`, { at: trail[0] })
  }
}

/** A fault in another file also names the place that refers to it. */
export function referredFrom<Result>(at: Position, read: () => Result): Result {
  try {
    return read()
  } catch (error) {
    if (error instanceof ScriptError) error.via.push(at)
    throw error
  }
}
