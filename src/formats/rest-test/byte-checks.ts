import { checkDownload } from '../../builtins/assertions/download.ts'
import { expectThat } from '../../report/expectations.ts'
import type { Action } from '../../script/plan.ts'
import { positioned } from '../../source/errors.ts'
import { integer, text } from '../../source/shape.ts'
import { errorAt, headOf, type Node } from '../../source/tree.ts'
import { counted, quote } from '../../source/wording.ts'
import { action } from '../build.ts'
import { compileGoPattern } from '../go-pattern.ts'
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
  const node = optional(body, 'sha256', text)
  if (!node) return sizes
  if (!/^[\da-f]{64}$/i.test(node.value))
    throw errorAt(node, `Expected a SHA-256 of 64 hexadecimal digits, but found ${quote(node.value)}.`)
  return [...sizes, action(node, (context) => checkDownload({ sha256: node.value }, context))]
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
          `Expected a body of ${wording}${counted(bound, 'byte')}, but got ${counted(bytes.length, 'byte')}.`,
      ),
    ),
  ]
}

function expectPattern(node: Node): Action<void> {
  const source = wordOf(node)
  const pattern = positioned(headOf(node), () => compileGoPattern(source))
  return action(node, ({ response, expect }) =>
    expectThat(
      expect,
      pattern.test(response.text()),
      () => `Expected the body to match /${source}/, but got ${quote(response.text())}.`,
    ),
  )
}
