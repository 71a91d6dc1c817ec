import {
  action,
  type Action,
  type ActionContext,
  atPosition,
  bodyValue,
  type Branch,
  expectStatus,
  expectThat,
  type FormatContext,
  type Node,
  positionOf,
  ScriptError,
  statusLine,
  type Step,
  step,
} from '../kit.ts'
import { checkResponse } from './expectation.ts'
import { historyOf, namesIn } from './history.ts'
import { parseText } from './parse-text.ts'
import { readMethod, renderPayload, renderRequest } from './request.ts'

/** `fields` are those of the step as `written`, with its template's merged in. */
export function planStep(
  written: Node,
  fields: ReadonlyMap<string, Node>,
  { lane, tags }: { lane: Branch; tags: readonly string[] },
  { vars, options }: FormatContext,
): Step {
  const [uri, method, payload] = [fields.get('uri'), fields.get('method'), fields.get('payload')]
  const [status, expected] = [fields.get('expected_status'), fields.get('expected_response')]
  if (!uri)
    throw new ScriptError('This step has no "uri". Give it one, or a "template" that has one.', written)
  for (const node of [uri, method, payload, expected]) if (node) validateTexts(node)
  let verb = String(method?.value ?? 'GET')
  if (method && !verb.includes('{{')) verb = atPosition(positionOf(method), () => readMethod(verb))

  const request = action(uri, (context) => {
    const history = historyOf(lane, context)
    const names = namesIn({ payloads: history.payloads, responses: history.responses }, vars, context)
    history.payload = payload && payload.value !== null ? renderPayload(payload, names) : undefined
    return renderRequest(uri, method, history.payload, names)
  })
  const check = (node: Node, context: ActionContext): void => {
    const { payloads, responses, payload: sent } = historyOf(lane, context)
    const names = namesIn(
      { payloads, responses, ...(sent !== undefined && { this_payload: sent }) },
      vars,
      context,
    )
    checkResponse(node, names, options.restest?.extraElements ? 'contains' : 'unordered', context)
  }
  // Only after the checks, so that none of them can compare a response with itself.
  const remember = action(written, (context) => {
    const { payloads, responses, payload: sent = null } = historyOf(lane, context)
    payloads.push(sent)
    responses.push(context.response.bytes.length > 0 ? bodyValue(context.response) : null)
  })

  return step({
    title: `${verb} ${String(uri.value)}`,
    at: written.at,
    branch: lane,
    tags,
    request,
    status: status ? expectStatus(status, Number(status.value)) : expectDefaultStatus(written),
    checks: expected ? [action(expected, (context) => check(expected, context))] : [],
    afterwards: [remember],
  })
}

function validateTexts(node: Node): void {
  const { value, items, members } = node
  if (typeof value === 'string') atPosition(positionOf(node), () => parseText(value))
  for (const child of items ?? members?.values() ?? []) validateTexts(child)
}

function expectDefaultStatus(node: Node): Action<void> {
  return action(node, ({ response, expect }) =>
    expectThat(
      expect,
      response.status === 200,
      () =>
        `Expected status 200, but got ${statusLine(response)}. Any other must be given as "expected_status".`,
    ),
  )
}
