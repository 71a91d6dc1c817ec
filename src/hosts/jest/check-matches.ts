import { describeNoMatch, NO_MATCH_REMEDY } from '../../config/discovery.ts'
import { printNotice } from '../notices.ts'
import { scriptProjects } from './provided.ts'
import { rootDirHint } from './script-project.ts'

/** The flags that narrow a run, in Jest 29 and 30. */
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

/** Jest passes a run in which one project has no tests. It calls this as a global setup, or with `new` as a reporter. */
export default function checkMatches(run: GlobalConfig): void {
  if (run.passWithNoTests) return
  const filters = [
    run.testNamePattern,
    run.testPathPattern,
    run.testPathPatterns?.patterns[0],
    run.nonFlagArgs?.[0],
  ]
  const isPartial = [run.watch, run.watchAll, run.onlyChanged, ...filters].some(Boolean)
  for (const { unmatched } of scriptProjects().values()) {
    if (!unmatched) continue
    const message = `${describeNoMatch(unmatched.selection)} ${NO_MATCH_REMEDY}${rootDirHint(unmatched.root)}`
    if (!isPartial) throw Object.assign(new Error(message), { stack: message })
    printNotice(message)
  }
}
