import { resolve } from 'node:path'
import { pluralize, quote } from '../../core/wording.ts'
import { type Arguments, UsageError } from '../command.ts'
import { openDocument } from '../open-document.ts'
import { indentedList, print, shownPath } from '../terminal.ts'
import { writeFiles } from '../write-files.ts'
import { describeCoverage, requireCoverage } from './coverage-text.ts'
import { coverageOf } from './coverage.ts'
import { findRecordings } from './find-recordings.ts'
import { isOwnPage, leftoverPages } from './front-matter.ts'
import { siteByScript, siteByTag } from './pages.ts'
import { readRecording } from './recording.ts'
import { filesOf } from './site.ts'

export async function run({ operands, flags }: Arguments): Promise<void> {
  const minimum = percentageOf(flags.get('min-coverage') ?? '0')
  const recordings = findRecordings(operands).map(readRecording)
  const exchanges = recordings.flatMap((recording) => recording.exchanges)
  if (exchanges.length === 0)
    throw new Error('There is nothing to report: the recordings hold no exchange of a test that passed.')

  const document = flags.get('openapi')
  const coverage = document === undefined ? undefined : coverageOf(await openDocument(document), exchanges)
  const files = filesOf(coverage ? siteByTag(coverage) : siteByScript(recordings))
  const folder = resolve(flags.get('out') ?? 'api-docs')
  writeFiles(folder, files, {
    isAllowed: isOwnPage,
    refusal: 'These files are not from "callsheet report". Move them, or choose another --out:',
  })

  print(
    `Wrote ${pluralize(files.size, 'page')} to ${shownPath(folder)} from ${pluralize(exchanges.length, 'exchange')}.`,
  )
  const notPassed = recordings.reduce((sum, recording) => sum + recording.notPassed, 0)
  if (notPassed > 0) print(`Left out ${pluralize(notPassed, 'exchange')} of tests that did not pass.`)
  const leftovers = leftoverPages(folder, files).map(shownPath)
  if (leftovers.length > 0)
    print(indentedList('Pages of an earlier report, which you can delete:', leftovers))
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
