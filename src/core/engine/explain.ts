// Turns what a step threw into failures that explain themselves.
import { isNativeError } from 'node:util/types'
import { hasCode, messageOf } from '../errors.ts'
import type { Hop, HttpResponse } from '../http/messages.ts'
import { enclosing, type Step, type StepInfo } from '../plan.ts'
import { causeOfStatus, explainingHeaders } from '../report/causes.ts'
import { responseExcerpt } from '../report/excerpt.ts'
import { curlCommand, requestLines } from '../report/exchange.ts'
import { Mismatch } from '../report/expect.ts'
import { type Failure, projectFrames, toFailure } from '../report/failure.ts'
import { MESSAGE_WIDTH, summarizeStream } from '../report/messages.ts'
import { MASK } from '../secrets/mask.ts'
import type { Position } from '../syntax/position.ts'
import { continueFirstLine, quote, truncate } from '../wording.ts'
import { CALL_VARIABLES, MESSAGE_VARIABLES, type StepRun } from './step-run.ts'
import type { StepResult } from './step.ts'
import { connectionIn, isRootOf } from './variables.ts'

const MAX_CAUSE_LENGTH = 300

/**
 * Adds the request line to each error. The first also gets the response body, the notes and a curl command, and its
 * first line gets the cause of a wrong status, since an editor shows only that line.
 */
export function explainErrors({ errors, isWrongStatus }: StepResult, step: Step, run: StepRun): Failure[] {
  // A step that failed before its own request may have failed in a supporting one, such as for a token.
  const { connection } = run
  const hops = connection ? [connection.hop] : run.hops.length > 0 ? run.hops : run.sideHops.slice(-1)
  const last = hops.at(-1)
  // A short message is shown in full among the connection's last ones.
  const longMessage = (run.response?.bytes.length ?? 0) > MESSAGE_WIDTH ? run.response : undefined
  const response = connection ? longMessage : (last?.response ?? last?.unfinished)
  const exception =
    last && (last.response?.status ?? 500) >= 500 ? run.session.config.exceptionFor?.(last) : undefined

  const failures = errors.map(({ error, at }, index): Failure => {
    const failure = toFailure(error, at)
    const via = stackOf(failure, step)
    if (index > 0)
      return { ...failure, via, message: paragraphs(failure.message, requestLines(hops).join('\n')) }

    const cause = exception
      ? `The app threw ${truncate(describeException(exception), MAX_CAUSE_LENGTH)}`
      : isWrongStatus && (run.cause ?? causeOfStatus(hops))
    const shown = response ? responseLines(response, error, isWrongStatus, run, Boolean(exception)) : []
    const message = paragraphs(
      // It was we who dropped the connection, after the app's listener threw.
      cause && hasCode(error, 'NETWORK_ERROR')
        ? cause
        : continueFirstLine(failure.message, cause ? ` ${cause}` : ''),
      [...requestLines(hops), ...shown.map((line) => `│ ${line}`)].join('\n'),
      connection ? summarizeStream(connection.stream, run.session.secrets) : '',
      [...run.notes].join('\n'),
      curlFor(hops, run),
    )
    return { ...failure, via, message }
  })

  // A failure of its own, so that the runner maps its stack and shows the app's code.
  const frames = projectFrames(exception)
  const [first] = failures
  // Without a response, the host reports the exception itself.
  if (!first || !last?.response || !isNativeError(exception) || frames.length === 0) return failures
  const message = paragraphs(
    exception.message,
    `The app threw this for ${last.request.method} ${last.request.url}`,
  )
  return [...failures, { name: exception.name, message, at: first.at, via: [], frames }]
}

function paragraphs(...texts: string[]): string {
  return texts.filter(Boolean).join('\n\n')
}

function describeException(exception: unknown): string {
  const [line = ''] = messageOf(exception).trim().split('\n')
  return isNativeError(exception) ? `${exception.name}: ${line}` : line
}

function responseLines(
  response: HttpResponse,
  error: unknown,
  isWrongStatus: boolean | undefined,
  { session }: StepRun,
  hasException: boolean,
): string[] {
  const mismatch = error instanceof Mismatch ? error : undefined
  if (mismatch?.showsBody) return []
  // A framework's error page only repeats the exception, with every frame of its stack.
  if (hasException && /html/.test(response.headers.get('content-type') ?? '')) return []
  const body = responseExcerpt(response, mismatch?.focus ?? [], (text) => session.secrets.maskWhole(text))
  return isWrongStatus ? [...explainingHeaders(response), ...body] : body
}

/** The rest of a WebSocket handshake. Any key of 16 bytes will do. */
const HANDSHAKE = [
  'Connection: Upgrade',
  'Sec-WebSocket-Version: 13',
  'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==',
]

function curlFor(hops: readonly Hop[], { session: { settings, secrets } }: StepRun): string {
  const [first] = hops
  if (!first) return ''
  const signing = first.signer?.forCurl(first.request)
  const flags = [
    ...(signing ? [...signing.flags, '--user', `${signing.login}:${MASK}`] : []),
    ...(hops.slice(0, -1).some(({ isChallenge }) => !isChallenge) ? ['-L'] : []),
    ...(hops.at(-1)?.response?.headers.get('content-encoding') ? ['--compressed'] : []),
    ...(first.isHttp2
      ? [first.request.url.startsWith('https:') ? '--http2' : '--http2-prior-knowledge']
      : []),
    ...(new URL(first.request.url).origin === settings.socket?.origin
      ? ['--unix-socket', settings.socket.path]
      : []),
    ...(first.request.headers.get('upgrade') === 'websocket'
      ? HANDSHAKE.flatMap((header) => ['-H', header])
      : []),
    ...settings.curlFlags,
  ]
  return curlCommand(signing?.request ?? first.request, flags, (text) => secrets.mask(text))
}

/** A failure in a template or a data file also points at the step that was running, and at its data row. */
function stackOf({ at, via }: Failure, step: Step): Position[] {
  const last = via.at(-1) ?? at
  const isElsewhere = last.file.location !== step.at.file.location || last.offset < step.at.offset
  const rows = enclosing(step.branch).flatMap((branch) => branch?.rowAt ?? [])
  return [...new Set([...via, ...(isElsewhere ? [step.at] : []), ...rows, ...step.via])]
}

/** If another step binds a variable that `step` finds unbound, a sentence with a leading space that says why. */
export function whyUnbound<Info extends StepInfo>(
  reference: string,
  step: Info,
  all: readonly Info[],
  statusOf: (step: Info) => string | undefined = () => undefined,
): string {
  const index = all.indexOf(step)
  const binds = (other: Info): boolean => other.binds?.some((name) => isRootOf(name, reference)) ?? false
  // Every call provides the variables that describe its response.
  if (
    index === -1 ||
    [...CALL_VARIABLES, ...MESSAGE_VARIABLES, 'status'].some((name) => isRootOf(name, reference))
  )
    return ''
  const earlier = all.slice(0, index).findLast(binds)
  const binder = earlier ?? all.slice(index).find(binds)
  if (!binder) return ''
  if (binder === step) return ' This step binds it only later.'
  const lead = ` The step ${quote(binder.title)} ${connectionIn(reference) === undefined ? 'binds' : 'opens'} it, but`
  if (!earlier) return `${lead} runs later.`
  if (!enclosing(step.branch).includes(binder.branch))
    return `${lead} only for its own ${binder.branch?.rowAt ? 'row' : 'group'}.`
  const status = statusOf(binder)
  return status === 'skipped' ? `${lead} was skipped.` : status === 'failed' ? `${lead} failed.` : ''
}
