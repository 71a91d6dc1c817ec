import { atKey, ScriptError } from '../errors.ts'
import { isContainer, isObject, type Json } from '../json/value.ts'
import { string, validated } from '../shape.ts'
import { didYouMean, quote } from '../wording.ts'
import { type Operator, OPERATORS } from './operators.ts'
import type { ArrayMode, Pattern, Test } from './pattern.ts'

interface Expander {
  readonly expand: (value: Json) => Json
  /** For `"{id}"`, the variable's value before it was converted to a string. */
  readonly beforeText: (written: Json) => Json | undefined
  readonly expandText: (text: string) => string
  readonly expandRegex: (source: string) => string
}

/** Operators are found in what the author wrote, before expansion: a `$gt` that a placeholder inserts is data. */
export function compileMatch(written: Json, mode: ArrayMode, expander: Expander): Pattern {
  if (!isContainer(written)) {
    const value = expander.expand(written)
    return typeof value === 'string'
      ? { kind: 'value', shown: value, beforeText: expander.beforeText(written) }
      : fromData(value, mode)
  }
  const compile = (key: string | number, part: Json): Pattern =>
    atKey(key, () => compileMatch(part, mode, expander))
  if (Array.isArray(written))
    return listPattern(
      written.map((item, index) => compile(index, item)),
      mode,
    )
  const operators = operatorsIn(written)
  if (operators.length === 0) {
    return objectPattern(
      Object.entries(written).map(([key, member]) => [
        atKey(key, () => expander.expandText(key)),
        compile(key, member),
      ]),
    )
  }

  const shown: Record<string, Json> = {}
  const tests = operators.map(([name, operator, operand]): Test => {
    const test = atKey(name, () =>
      operator.make({
        value: () => (shown[name] = expander.expand(operand)),
        source: () => (shown[name] = expander.expandRegex(validated(string, operand))),
        pattern() {
          const pattern = compileMatch(operand, mode, expander)
          shown[name] = pattern.shown
          return pattern
        },
      }),
    )
    return { ...test, name }
  })
  return { kind: 'tests', tests, shown }
}

/** Makes a pattern with no operators from a value. Its objects still allow extra properties. */
export function fromData(value: Json, mode: ArrayMode): Pattern {
  if (Array.isArray(value))
    return listPattern(
      value.map((item) => fromData(item, mode)),
      mode,
    )
  if (!isObject(value)) return { kind: 'value', shown: value }
  return objectPattern(Object.entries(value).map(([key, member]) => [key, fromData(member, mode)]))
}

export function listPattern(items: Pattern[], mode: ArrayMode): Pattern {
  return { kind: 'list', items, mode, shown: items.map(({ shown }) => shown) }
}

export function objectPattern(members: [string, Pattern][]): Pattern {
  return {
    kind: 'object',
    members,
    shown: Object.fromEntries(members.map(([key, { shown }]) => [key, shown])),
  }
}

/** Each key of an object with its operator and operand, or none if the object is plain. */
export function operatorsIn(
  written: Record<string, Json>,
): [name: string, operator: Operator, operand: Json][] {
  const entries = Object.entries(written)
  if (!entries.some(([key]) => key.startsWith('$'))) return []
  return entries.map(([name, operand]) => {
    const operator = Object.hasOwn(OPERATORS, name) ? OPERATORS[name] : undefined
    if (operator) return [name, operator, operand]
    const unknown = entries
      .map(([key]) => key)
      .find((key) => key.startsWith('$') && !Object.hasOwn(OPERATORS, key))
    const message =
      unknown === undefined
        ? `${quote(name)} is mixed with operators. An object must have either only operators or only properties.`
        : `Unknown operator ${quote(unknown)}.${didYouMean(unknown, Object.keys(OPERATORS))} To match data with such a key, wrap it: {"$eq": …}.`
    throw new ScriptError(message, { path: [unknown ?? name] })
  })
}
