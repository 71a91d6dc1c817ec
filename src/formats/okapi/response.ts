import {
  type Action,
  action,
  type ActionContext,
  arrayOf,
  compileGoRegex,
  decodeText,
  expectThat,
  type FormatContext,
  type Node,
  preview,
  ScriptError,
  string,
  validated,
} from '../kit.ts'
import { readContent } from './content.ts'
import { expectJson } from './match-json.ts'
import { fill, inJson, inPattern, parseTemplate, type Resolver } from './template.ts'
import { parseContainer } from './values.ts'

/** As a pattern, either would be a class of characters, and fit nearly any body. */
const BROKEN_LIST = /^\s*\[(?:\s*\{\s*"|[^\],]*,[^\]]*\]\s*$)/

/** The check of `expected.response`. It is filled before the call, or a test could compare a capture with itself. */
export function expectResponse(
  node: Node,
  name: string,
  resolver: (context: ActionContext) => Resolver,
  format: FormatContext,
): { before: Action<void>[]; checks: Action<void>[] } {
  const content = readContent(node, 'expected', name, format)
  const template = parseTemplate(typeof content === 'string' ? content : decodeText(content), node)
  if (template.parts.length === 0) return { before: [], checks: [] }

  const prepare = action(node, (context) => {
    const resolve = resolver(context)
    context.memory.set(node, [fill(template, resolve, inJson), fill(template, resolve, inPattern)])
  })
  const check = action(node, (context) => {
    const [expected = '', pattern = ''] = validated(arrayOf(string), context.memory.get(node))
    const json = parseContainer(expected)
    if (json === undefined) expectText(expected, pattern, context)
    else expectJson(json, format.options.okapi?.ignoreCase ?? false, context)
  })
  return { before: [prepare], checks: [check] }
}

function expectText(expected: string, pattern: string, { response, expect }: ActionContext): void {
  const body = response.text()
  const explain = (): string =>
    `Expected the body to match the pattern ${preview(pattern)}, but it is ${preview(body, 400)}.`
  if (body === expected) return expectThat(expect, true, explain)
  if (expected === '') {
    throw new ScriptError('The expected response is empty once it is filled in, so it would fit any body.')
  }
  if (BROKEN_LIST.test(expected)) {
    throw new ScriptError(
      `${preview(expected)} looks like a list, but is not valid JSON. Mend it, or put a pattern in parentheses.`,
    )
  }
  expectThat(expect, compileGoRegex(pattern).test(body), explain)
}
