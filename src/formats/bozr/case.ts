import {
  createGroup,
  type FormatContext,
  type Item,
  newBranch,
  type Node,
  nodeAt,
  step,
  type StepParts,
} from '../kit.ts'
import { planArgs } from './args.ts'
import type { Dialect } from './dialect.ts'
import { planExpectations } from './expect.ts'
import { callsOf, member, textOf } from './nodes.ts'
import { planRemember } from './remember.ts'
import { planRequest } from './request.ts'
import { CaseVariables } from './variables.ts'

export interface Suite extends FormatContext {
  readonly dialect: Dialect
  /** Why all of its cases are skipped. */
  readonly skip: string | undefined
}

type Work = Omit<StepParts, 'title' | 'at'> & { request: object }

export function planCase(node: Node, suite: Suite): Item {
  const calls = callsOf(node)
  // Not `remember`: there, a name like "token" stands beside a path.
  for (const owner of [node, ...calls])
    for (const key of ['args', 'on', 'expect']) suite.findSecrets(member(owner, key))

  const ignore = textOf(node, 'ignore')
  const skip = suite.skip ?? (ignore === '' ? 'it is ignored' : ignore)
  const variables = new CaseVariables()
  const lane = newBranch()
  const steps = calls.map((call) => {
    // A case is often ignored because it is broken, so its files and templates are not read.
    const work = skip === undefined ? planCall(call, node, variables, suite) : { skip }
    return step({ ...work, title: titleOfCall(call), at: call.at, branch: lane })
  })

  const [first, second] = steps
  const title = textOf(node, 'name')?.trim() || textOf(node, 'description')?.trim() || first?.title || ''
  return first && !second ? { ...first, title, at: node.at } : createGroup(title, node.at, steps)
}

/** The parts are planned in the order in which they run, since that decides which variables each one sees. */
function planCall(call: Node, testCase: Node, variables: CaseVariables, suite: Suite): Work {
  const calls = callsOf(testCase)
  const owners = call === calls[0] ? [testCase, call] : [call]
  const before = owners.flatMap((owner) => planArgs(member(owner, 'args'), variables))
  const on = nodeAt(call, ['on'])
  const request = planRequest(on, variables, suite)
  const expectations = planExpectations(nodeAt(call, ['expect']), variables, suite)
  const remember = planRemember(member(call, 'remember'), variables)
  // Reported last, as bozr does, so that a case still makes the calls that clean up after it.
  const unused = suite.dialect.isStrict && call === calls.at(-1) ? variables.reportUnused() : []
  const followRedirects = member(member(on, 'options'), 'followRedirects')?.value !== false
  return { before, request, followRedirects, ...expectations, afterwards: [...remember, ...unused] }
}

function titleOfCall(call: Node): string {
  const on = member(call, 'on')
  return textOf(call, 'description')?.trim() || `${textOf(on, 'method')} ${textOf(on, 'url')}`
}
