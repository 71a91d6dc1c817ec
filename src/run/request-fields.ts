import { expand, expandText } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import type { Pair } from '../http/query.ts'
import { fieldValue } from '../script/keys.ts'
import type { Call, Field } from '../script/plan.ts'
import { positioned, ScriptError } from '../source/errors.ts'
import { toText } from '../source/json-text.ts'
import { toList } from '../source/json.ts'
import { read } from '../source/shape.ts'
import { headOf } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import type { StepState } from './step-state.ts'

/** The call's own, over those of the options. */
export function expandHeaders({ url, headers }: Call, { session }: StepState, scope: Scope): Pair[] {
  const common = Object.entries(session.settings.headers).map(([name, value]) => ({
    name,
    value: { value, at: url.at },
  }))
  return expandFields([...common, ...headers], scope, (name) => name.toLowerCase(), checkHeader)
}

export function expandFields(
  fields: readonly Field[],
  scope: Scope,
  identify: (name: string) => string,
  check?: (pair: Pair) => void,
): Pair[] {
  const nearest = new Map<string, Field>()
  for (const { name: written, value } of fields) {
    const name = positioned(headOf(value), () => expandText(written, scope, 'fail'))
    nearest.set(identify(name), { name, value })
  }
  return [...nearest.values()].flatMap(({ name, value }) =>
    positioned(headOf(value), () => {
      const values = toList(read(fieldValue, expand(value.value, scope, 'fail')) ?? [])
      const pairs = values.map((each): Pair => [name, toText(each)])
      if (check) pairs.forEach(check)
      return pairs
    }),
  )
}

export function checkHeader([name, value]: Pair): void {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw new ScriptError(`${quote(name)} is not a valid header name.`)
  // oxlint-disable-next-line no-control-regex -- a line break would let a value start a header of its own
  if (/[\0-\x08\n-\x1f\x7f]/.test(value)) {
    throw new ScriptError(`The value of the header ${name} holds a line break or another control character.`)
  }
}
