import { describeNoMatch, NO_MATCH_HINT } from '../../config/discovery.ts'
import { printNotice, rootDirHint } from '../notices.ts'
import { scriptProjects } from './provided.ts'

/** The parts of Jest's global config, in versions 29 and 30, that show whether a run is filtered. */
interface GlobalConfig {
  readonly passWithNoTests?: boolean
  readonly watch?: boolean
  readonly watchAll?: boolean
  readonly onlyChanged?: boolean
  readonly testNamePattern?: string
  readonly nonFlagArgs?: readonly string[]
  readonly testPathPattern?: string
  readonly testPathPatterns?: { readonly patterns: readonly string[] }
}

/** Fails a run without scripts, which Jest would pass. Jest calls it as a global setup, or with `new` as a reporter. */
export default function checkMatches(run: GlobalConfig): void {
  if (run.passWithNoTests) return
  const pathFilters = [run.testPathPattern, run.testPathPatterns?.patterns[0], run.nonFlagArgs?.[0]]
  const isPartial = [run.watch, run.watchAll, run.onlyChanged, run.testNamePattern, ...pathFilters].some(
    Boolean,
  )
  for (const { unmatched } of scriptProjects().values()) {
    if (!unmatched) continue
    const message = `${describeNoMatch(unmatched.selection)} ${NO_MATCH_HINT}${rootDirHint(unmatched.root)}`
    if (!isPartial) throw Object.assign(new Error(message), { stack: message })
    printNotice(message)
  }
}
