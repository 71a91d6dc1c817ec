import { expand, expandText } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import type { Pair } from '../http/query.ts'
import { fieldValue } from '../script/keys.ts'
import type { Call, Field } from '../script/plan.ts'
import { ScriptError, withPosition } from '../source/errors.ts'
import { toText } from '../source/json-text.ts'
import { toList } from '../source/json.ts'
import { read } from '../source/shape.ts'
import { headOf } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import type { StepState } from './step-state.ts'

interface RequestField extends Field {
  /** It has no place in the script, so an error must say where it is from. */
  readonly isOption?: boolean
}

/** The call's own, over those of the options. */
export function expandHeaders({ url, headers }: Call, { session }: StepState, scope: Scope): Pair[] {
  const common = Object.entries(session.settings.headers).map(([name, value]) => ({
    name,
    value: { value, at: url.at },
    isOption: true,
  }))
  return expandFields([...common, ...headers], scope, (name) => name.toLowerCase(), checkHeader)
}

export function expandFields(
  fields: readonly RequestField[],
  scope: Scope,
  identify: (name: string) => string,
  check?: (pair: Pair) => void,
): Pair[] {
  const nearest = new Map<string, RequestField>()
  for (const field of fields) {
    const name = inField(field, () => expandText(field.name, scope, 'fail'))
    nearest.set(identify(name), { ...field, name })
  }
  return [...nearest.values()].flatMap((field) =>
    inField(field, () => {
      const values = toList(read(fieldValue, expand(field.value.value, scope, 'fail')) ?? [])
      const pairs = values.map((each): Pair => [field.name, toText(each)])
      if (check) pairs.forEach(check)
      return pairs
    }),
  )
}

function inField<Result>({ name, value, isOption }: RequestField, run: () => Result): Result {
  try {
    return run()
  } catch (thrown) {
    const error = withPosition(thrown, headOf(value))
    if (isOption)
      error.message += `\nIt is in ${name}, of the headers option. To leave that out here, write "headers": {"${name}": null}.`
    throw error
  }
}

export function checkHeader([name, value]: Pair): void {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw new ScriptError(`${quote(name)} is not a valid header name.`)
  // oxlint-disable-next-line no-control-regex -- a line break would let a value start a header of its own
  if (/[\0-\x08\n-\x1f\x7f]/.test(value)) {
    throw new ScriptError(`The value of the header ${name} holds a line break or another control character.`)
  }
}
