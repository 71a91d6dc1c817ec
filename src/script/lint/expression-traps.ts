// Finds expressions that follow the documented rules, but are unlikely to check what their author meant.
import type { Variables } from '../../core/engine/variables.ts'
import { parseScalar } from '../../core/json/convert.ts'
import { isNumber } from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { describeValue, quote } from '../../core/wording.ts'
import { isSame } from '../expression/values.ts'
import type { Scope } from '../placeholders/fill.ts'

export interface Trap {
  readonly code: string
  readonly message: string
}

/** A subexpression as it is written, and its value. */
export interface Operand {
  readonly text: string
  readonly value: unknown
}

/** `contains('secret')` looks like a search of the text, but sees only the top level of an object or an array. */
export function containsTrap(method: string, whole: Operand, part: Operand): Trap | undefined {
  const { text, value } = whole
  if (typeof part.value !== 'string') return undefined
  const remedy = `To search the JSON text, write ${text}.toString().contains(${part.text}).`
  if (isRecord(value)) {
    const message = `${text} is an object, so ${method}() looks only at its property names. To test for a property, write ${text}.has(${part.text}). ${remedy}`
    return { code: 'contains-on-object', message }
  }
  if (!Array.isArray(value) || value.length === 0 || !value.every(isRecord)) return undefined
  const message = `${text} is an array of objects, so ${method}() can never find a string in it. To test the items, use any(). ${remedy}`
  return { code: 'contains-on-object', message }
}

/** `written` is a string, a regex or a placeholder of an expression. */
export function titlePlaceholder(written: string, { variables, hidden }: Scope): Trap | undefined {
  const isTitle = /\{name(?:\}|\|(?!\|))/.test(written) && hidden !== 'name' && variables.has('name')
  return isTitle && !variables.isBound('name') ? titleTrap('{name}', variables) : undefined
}

function titleTrap(written: string, variables: Variables): Trap {
  const similar = otherSpellingOfName(variables)
  const remedy = similar
    ? `Names are case-sensitive: did you mean ${quote(similar)}?`
    : 'For another value, bind it first.'
  const message = `${written} is the test's title, since no variable "name" is bound. ${remedy} For the title, write {@name@}.`
  return { code: 'name-is-title', message }
}

function otherSpellingOfName(variables: Variables): string | undefined {
  return variables.names().find((name) => name !== 'name' && name.toLowerCase() === 'name')
}

/** Judges `subject`, which was found to differ from `other`. */
export function comparisonTrap(subject: Operand, other: Operand, variables: Variables): Trap | undefined {
  return (
    comparedTitle(subject, other, variables) ??
    dollarName(subject, variables) ??
    typeTrap(subject, [other.value], variables)
  )
}

/** Judges `part`, which was not found in `whole`. */
export function searchTrap(whole: Operand, part: Operand, variables: Variables): Trap | undefined {
  return (
    comparedTitle(part, whole, variables) ??
    dollarName(part, variables) ??
    (Array.isArray(whole.value) ? typeTrap(part, whole.value, variables) : undefined)
  )
}

/** A template may well compare the title with a literal, to choose its tests. */
function comparedTitle({ text, value }: Operand, other: Operand, variables: Variables): Trap | undefined {
  if (text !== 'name' || variables.isBound('name') || value !== variables.get('name')) return undefined
  const isLiteral = /^['"[]/.test(other.text)
  return isLiteral && !otherSpellingOfName(variables) ? undefined : titleTrap('name', variables)
}

/** Groovy would fill in `"$id"`. Here it is plain text, as `"$ref"` has to be. */
function dollarName({ text }: Operand, variables: Variables): Trap | undefined {
  if (!/^"[^"]*"$/.test(text)) return undefined
  const name = text.match(/(?<=(?<!\\)\$)[A-Za-z_]\w*/g)?.find((each) => variables.isBound(each))
  if (name === undefined) return undefined
  const message = `$${name} in ${text} is plain text. For the variable, write \${${name}}. For the text, use single quotes.`
  return { code: 'dollar-not-interpolated', message }
}

/** Quotes turn a placeholder into a string, and their absence into a number, whatever it is compared with. */
function typeTrap(
  { text, value }: Operand,
  others: readonly unknown[],
  variables: Variables,
): Trap | undefined {
  const isString = typeof value === 'string'
  const isFilled = isString ? /^(['"`])\$?\{.*\}\1$/.test(text) : /^\{[^@].*\}\s*$/.test(text)
  const isVariable = variables.isBound(text.replace(/^\{@?|@?\}\s*$/g, ''))
  if (!isFilled && !isVariable) return undefined
  const parsed = asNumberOrBoolean(value)
  if (
    parsed === undefined ||
    others.some((other) => (typeof other === 'string') === isString && other !== null)
  )
    return undefined
  // A variable keeps its type, so it is suspect only if that type alone decides the result.
  const other = others.find((each) => {
    const candidate = asNumberOrBoolean(each)
    if (candidate === undefined) return false
    return isFilled ? isNumber(candidate) === isNumber(parsed) : isSame(candidate, parsed)
  })
  if (other === undefined) return undefined
  const remedy = isNumber(parsed)
    ? 'To compare numbers, use Number(…), or a placeholder without quotes.'
    : 'To compare booleans, use asBoolean().'
  const message = `${text.trim()} is ${describeValue(value)}, which never equals ${describeValue(other)}. ${remedy} To compare strings, put String(…) around the side that is not one.`
  return { code: 'compared-across-types', message }
}

/** A number or a boolean, or the one that a string spells. */
function asNumberOrBoolean(value: unknown): unknown {
  const scalar = typeof value === 'string' ? parseScalar(value) : value
  return isNumber(scalar) || typeof scalar === 'boolean' ? scalar : undefined
}

/** `whole` is the source of `left || right`, or of the same with `?:` or `??`. */
export function alwaysTrue(symbol: string, whole: string, left: string): Trap | undefined {
  if (symbol === '??' || (left !== 'true' && !/(?:\|\||\?:)\s*true$/.test(whole))) return undefined
  const message = `${whole} can never be false. To accept a missing value but not false, write ?? true. To check nothing, remove it.`
  return { code: 'always-true', message }
}

/** A fallback made a condition true, after a property was missing beside one with a `similar` name. */
export function hiddenTypo(missing: string, similar: string | undefined): Trap | undefined {
  if (similar === undefined) return undefined
  const message = `${missing} is missing, so its fallback made the condition true. Did you mean ${quote(similar)}? If it may be missing, test for it with has() first.`
  return { code: 'fallback-hides-typo', message }
}
