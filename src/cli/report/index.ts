import fastGlob from 'fast-glob'
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { pluralize, quote } from '../../core/wording.ts'
import { type Arguments, indentedList, print, relativePath, UsageError } from '../command.ts'
import { openDocument, writeFiles } from '../files.ts'
import { coverageOf, describeCoverage, requireCoverage } from './coverage.ts'
import { siteByScript, siteByTag } from './pages.ts'
import { readRecording } from './recording.ts'
import { filesOf, isOwnPage, leftoverPages } from './site.ts'

const HOW_TO_RECORD =
  'To create recordings, run the tests with the "record" option or CALLSHEET_RECORD=<folder>.'

export async function run({ operands, flags }: Arguments): Promise<void> {
  const minimum = percentageOf(flags.get('min-coverage') ?? '0')
  const recordings = findRecordings(operands).map(readRecording)
  const exchanges = recordings.flatMap((recording) => recording.exchanges)
  if (exchanges.length === 0)
    throw new Error('There is nothing to report: the recordings contain no requests from passing tests.')

  const document = flags.get('openapi')
  const coverage = document === undefined ? undefined : coverageOf(await openDocument(document), exchanges)
  const files = filesOf(coverage ? siteByTag(coverage) : siteByScript(recordings))
  const folder = resolve(flags.get('out') ?? 'api-docs')
  const advice = 'These files were not written by "callsheet report". Move them, or choose another --out:'
  writeFiles(folder, files, isOwnPage, advice)

  const written = pluralize(files.size, 'page')
  print(`Wrote ${written} to ${relativePath(folder)} from ${pluralize(exchanges.length, 'exchange')}.`)
  const notPassed = recordings.reduce((sum, recording) => sum + recording.notPassed, 0)
  if (notPassed > 0) print(`Left out ${pluralize(notPassed, 'exchange')} from tests that did not pass.`)
  const leftovers = leftoverPages(folder, files).map(relativePath)
  if (leftovers.length > 0)
    print(indentedList('Pages from an earlier report, which you can delete:', leftovers))
  if (!coverage) return
  print(`\n${describeCoverage(coverage)}`)
  requireCoverage(coverage, minimum)
}

function percentageOf(text: string): number {
  const percentage = Number(/^(\d+(?:\.\d+)?)%?$/.exec(text)?.[1])
  if (percentage > 0 && percentage < 1 && !text.endsWith('%'))
    throw new UsageError(
      `--min-coverage takes a percentage. Write ${Math.round(percentage * 100)}, or ${text}% if you mean that.`,
    )
  if (percentage <= 100) return percentage
  throw new UsageError(`--min-coverage takes a number from 0 to 100, but found ${quote(text)}.`)
}

/** The result is sorted and has no duplicates, so that the order of the arguments changes nothing. */
function findRecordings(places: readonly string[]): string[] {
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
