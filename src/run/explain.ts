import { curlCommand } from '../report/curl.ts'
import { requestLines, responseExcerpt } from '../report/exchange.ts'
import { type Failure, toFailure } from '../report/failure.ts'
import { enclosing, type Test } from '../script/plan.ts'
import type { Position } from '../source/position.ts'
import type { StepState } from './step-state.ts'
import type { StepResult } from './step.ts'

/** Gives each fault its request line. The first also gets the body, the notes and a curl command. */
export function explainFaults(
  { faults, isWrongStatus }: StepResult,
  test: Test,
  state: StepState,
): Failure[] {
  // A step that failed before its own call may have failed in one made for it, such as for a token.
  const hops = state.hops.length > 0 ? state.hops : state.sideHops.slice(-1)
  const [first] = hops
  const response = hops.at(-1)?.response
  const { settings, secrets } = state.session

  return faults.map(({ error, at }, index) => {
    const failure = toFailure(error, at)
    const showsBody = response && index === 0 && (isWrongStatus || !failure.explainsResponse)
    const paragraphs = [
      failure.message,
      [...requestLines(hops), ...(showsBody ? responseExcerpt(response) : [])].join('\n'),
    ]
    if (index === 0) paragraphs.push([...state.notes].join('\n'))
    if (index === 0 && first) {
      const flags = [
        ...(hops.length > 1 ? ['-L'] : []),
        ...(response?.headers.get('content-encoding') ? ['--compressed'] : []),
        ...settings.curlFlags,
      ]
      paragraphs.push(curlCommand(first.request, flags, (text) => secrets.mask(text)))
    }
    return { ...failure, message: paragraphs.filter(Boolean).join('\n\n'), via: trailOf(failure, test) }
  })
}

/** A failure in a template or a data file also names the script that was running, and its row. */
function trailOf({ at, via }: Failure, test: Test): Position[] {
  const last = via.at(-1) ?? at
  const isElsewhere = last.file.location !== test.at.file.location || last.offset < test.at.offset
  const rows = enclosing(test.lane).flatMap((lane) => lane?.rowAt ?? [])
  const trail = [...via, ...(isElsewhere ? [test.at] : []), ...rows, ...test.via]
  return trail.filter((position, index) => trail.indexOf(position) === index)
}
