import fastGlob from 'fast-glob'
import { statSync } from 'node:fs'
import { resolve } from 'node:path'

const HOW_TO_RECORD =
  'To make recordings, run the tests with the "record" option or CALLSHEET_RECORD=<folder>.'

/** Sorted and without repeats, so that the order of the arguments changes nothing. */
export function findRecordings(places: readonly string[]): string[] {
  return [...new Set(places.flatMap(recordingsAt))].toSorted()
}

function recordingsAt(place: string): string[] {
  const stats = statSync(place, { throwIfNoEntry: false })
  if (!stats) throw new Error(`Cannot find ${place}. ${HOW_TO_RECORD}`)
  if (!stats.isDirectory()) return [resolve(place)]
  const found = fastGlob.sync('**/*.har', {
    cwd: place,
    dot: true,
    caseSensitiveMatch: false,
    ignore: ['**/node_modules/**'],
  })
  if (found.length === 0) throw new Error(`There is no .har file in ${place}. ${HOW_TO_RECORD}`)
  return found.map((path) => resolve(place, path))
}
