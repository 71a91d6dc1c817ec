import {
  type Action,
  action,
  atPosition,
  compileGoRegex,
  errorAt,
  expectSha256,
  expectThat,
  integer,
  type Node,
  pluralize,
  positionOf,
  quote,
  string,
} from '../kit.ts'
import { optional, word, wordOf } from './members.ts'

export const count = integer('a whole number, 0 or more', 0)

const BOUNDS = {
  length: { wording: '', holds: (size: number, bound: number) => size === bound },
  min: { wording: 'at least ', holds: (size: number, bound: number) => size >= bound },
  max: { wording: 'at most ', holds: (size: number, bound: number) => size <= bound },
}

export function plainChecks(body: Node): Action<void>[] {
  const node = optional(body, 'regex', word)
  return [...sizeCheck(body, 'length'), ...(node ? [expectPattern(node)] : [])]
}

export function fileChecks(body: Node): Action<void>[] {
  const sizes = (['length', 'min', 'max'] as const).flatMap((key) => sizeCheck(body, key))
  const node = optional(body, 'sha256', string)
  if (!node) return sizes
  if (!/^[\da-f]{64}$/i.test(node.value))
    throw errorAt(node, `Expected a SHA-256 of 64 hexadecimal digits, but found ${quote(node.value)}.`)
  return [...sizes, action(node, (context) => expectSha256(node.value, context))]
}

/** Measures the bytes, since a chunked response has no Content-Length. */
function sizeCheck(body: Node, key: keyof typeof BOUNDS): Action<void>[] {
  const node = optional(body, key, count)
  if (!node) return []
  const [{ wording, holds }, bound] = [BOUNDS[key], Number(node.value)]
  return [
    action(node, ({ response: { bytes }, expect }) =>
      expectThat(
        expect,
        holds(bytes.length, bound),
        () =>
          `Expected a body of ${wording}${pluralize(bound, 'byte')}, but got ${pluralize(bytes.length, 'byte')}.`,
      ),
    ),
  ]
}

function expectPattern(node: Node): Action<void> {
  const source = wordOf(node)
  const pattern = atPosition(positionOf(node), () => compileGoRegex(source))
  return action(node, ({ response, expect }) =>
    expectThat(
      expect,
      pattern.test(response.text()),
      () => `Expected the body to match /${source}/, but got ${quote(response.text())}.`,
    ),
  )
}
