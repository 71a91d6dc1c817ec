import {
  type ActionContext,
  compareNumbers,
  compileRegex,
  eachPart,
  expectEqual,
  expectThat,
  formatList,
  type HttpResponse,
  limitBacktracking,
  messageOf,
  parseNumeral,
  quote,
  requireHeapForJson,
  ScriptError,
  unknownName,
} from '../kit.ts'
import {
  compact,
  elementsOf,
  entriesOf,
  type Entry,
  OffsetError,
  parseValue,
  scalarOf,
  type Value,
} from './json.ts'
import { atPlace, type MappedText } from './mapped-text.ts'

/** Conditions and checks can both be combined with `and`, `or` and `not`, so both are parsed into one tree. */
export type Rule = { readonly offset: number } & (
  | { readonly kind: 'and' | 'or'; readonly rules: readonly Rule[] }
  | { readonly kind: 'not'; readonly rule: Rule }
  | { readonly kind: 'check'; readonly selector: Selector; readonly check: Check }
)

/** A response whose body is parsed on first use, and only once. */
interface ParsedResponse {
  readonly response: HttpResponse
  readonly body: () => Value
}

/** A key of a condition, such as `body.name:trim`, which picks a string out of the response. */
interface Selector {
  readonly key: string
  /** The key without its transforms. */
  readonly subject: string
  /** Returns `undefined` for a header or a path that is absent. */
  readonly select: (response: ParsedResponse) => string | undefined
  /** Returns the start of a body path, if even that is absent. */
  readonly missingParent: (response: ParsedResponse) => string | undefined
  readonly transforms: readonly ((text: string) => string)[]
}

interface Check {
  /** Completes the sentence "Expected status to …". */
  readonly description: string
  readonly passes: (actual: string) => boolean
  /** Set if only one string passes, so that a failure can show a diff. */
  readonly expected?: string
  readonly needsNumber?: boolean
}

/** A check that held or, under a `not`, one that did not. */
interface Reason {
  readonly rule: Extract<Rule, { kind: 'check' }>
  readonly isNegated: boolean
}

type CreateCheck = (operand: string, name: string) => Check

const CHECKS = new Map<string, CreateCheck>([
  ['eq', equalityCheck],
  ['contains', stringCheck('contain', (actual, part) => actual.includes(part))],
  ['starts', stringCheck('start with', (actual, part) => actual.startsWith(part))],
  ['ends', stringCheck('end with', (actual, part) => actual.endsWith(part))],
  ['match', regexCheck],
  ['empty', emptinessCheck],
  ['gt', numberCheck('above', (order) => order > 0)],
  ['gte', numberCheck('of at least', (order) => order >= 0)],
  ['lt', numberCheck('below', (order) => order < 0)],
  ['lte', numberCheck('of at most', (order) => order <= 0)],
])
const CHECK_NAMES = [...CHECKS.keys(), ...[...CHECKS.keys()].map((name) => `not ${name}`), 'and', 'or', 'not']

/** A `Value`, with its offset, takes about this many times the memory of a plain JSON value. */
const MEMORY_FACTOR = 4

/** ASCII spellings of the letters that Unicode does not decompose into a base letter and a mark. */
// prettier-ignore
const SPELLINGS: Readonly<Record<string, string>> = {
  ß: 'ss', æ: 'ae', Æ: 'AE', œ: 'oe', Œ: 'OE', ø: 'o', Ø: 'O', þ: 'th', Þ: 'TH', ı: 'i',
  đ: 'd', Đ: 'D', ð: 'd', Ð: 'D', ł: 'l', Ł: 'L', ħ: 'h', Ħ: 'H', ŧ: 't', Ŧ: 'T',
}

const TRANSFORMS = new Map<string, (text: string) => string>([
  ['trim', trim],
  ['tolower', (text) => text.toLowerCase()],
  ['toupper', (text) => text.toUpperCase()],
  ['ascii', toAscii],
])

export function readCondition(value: Value): Rule {
  const rules = entriesOf(value, 'a condition').map(
    (entry) => readCombination(entry, readCondition) ?? readCheck(entry.value, readSelector(entry)),
  )
  const [first, second] = rules
  return first && !second ? first : { kind: 'and', offset: value.offset, rules }
}

function readCombination({ key, offset, value }: Entry, read: (part: Value) => Rule): Rule | undefined {
  if (key === 'not') return { kind: key, offset, rule: read(value) }
  if (key === 'and' || key === 'or')
    return { kind: key, offset, rules: elementsOf(value, quote(key)).map(read) }
  return undefined
}

function readCheck(value: Value, selector: Selector): Rule {
  // rest-tests adds "result" to each check when it logs a test, so a test copied from a log has that key.
  const entries = entriesOf(value, 'a check, such as {"eq": 1}').filter(({ key }) => key !== 'result')
  const [entry, extra] = entries
  if (!entry) throw new OffsetError('This check is empty. Write one such as {"eq": 1}.', value)
  if (!extra)
    return readCombination(entry, (part) => readCheck(part, selector)) ?? readComparison(entry, selector)
  const keys = formatList(entries.map(({ key }) => quote(key)))
  throw new OffsetError(`A check has one key, but found ${keys}. Combine them: {"and": [{…}, {…}]}.`, extra)
}

function readComparison(entry: Entry, selector: Selector): Rule {
  const { key, offset, value } = entry
  const name = key.replace(/^not /, '')
  const createCheck = CHECKS.get(name)
  if (!createCheck) throw new OffsetError(unknownName('check', key, CHECK_NAMES), entry, 'UNKNOWN_KEY')
  try {
    // "empty" ignores its operand, so it also accepts an array or an object.
    const operand = name === 'empty' && !('text' in value) ? '' : scalarOf(value, quote(key))
    const rule: Rule = { kind: 'check', offset, selector, check: createCheck(operand, key) }
    return name === key ? rule : { kind: 'not', offset, rule }
  } catch (error) {
    throw new OffsetError(messageOf(error), entry)
  }
}

function equalityCheck(expected: string): Check {
  return { description: `equal ${quote(expected)}`, expected, passes: (actual) => actual === expected }
}

function stringCheck(verb: string, test: (actual: string, operand: string) => boolean): CreateCheck {
  return (operand) => ({
    description: `${verb} ${quote(operand)}`,
    passes: (actual) => test(actual, operand),
  })
}

function regexCheck(source: string): Check {
  // JavaScript would read && as two ampersands, so the regex would silently mean something else.
  if (/\[[^\]]*&&/.test(source.replace(/\\./gs, '')))
    throw new ScriptError(
      "Java's && is not supported in a character class. Use a lookahead: (?![aeiou])[a-z].",
    )
  const regex = compileRegex(source, 'whole')
  const passes = (actual: string): boolean =>
    limitBacktracking(regex, actual, () => actual.search(regex) === 0)
  return { description: `match ${quote(source)} as a whole`, passes }
}

function emptinessCheck(operand: string, name: string): Check {
  if (operand !== 'false') return { description: 'be empty', passes: (actual) => actual === '' }
  const opposite = name === 'empty' ? 'not empty' : 'empty'
  throw new ScriptError(
    `"${name}" ignores its operand, so false does not negate it. Write {"${opposite}": ""}.`,
  )
}

function numberCheck(relation: string, accepts: (order: number) => boolean): CreateCheck {
  return (operand, name) => {
    const limit = parseNumeral(operand)
    if (limit === undefined) throw new ScriptError(`"${name}" needs a number, but found ${quote(operand)}.`)
    const passes = (actual: string): boolean => {
      const number = parseNumeral(actual)
      return number !== undefined && accepts(compareNumbers(number, limit))
    }
    return { description: `be a number ${relation} ${operand}`, passes, needsNumber: true }
  }
}

/** Splits a rule into the rules that must all pass, so that each failure is reported at its own line. */
export function flattenAnd(rule: Rule): Rule[] {
  return rule.kind === 'and' ? rule.rules.flatMap(flattenAnd) : [rule]
}

export function checksOnlyStatus(rule: Rule): boolean {
  if (rule.kind === 'check') return rule.selector.subject === 'status'
  return rule.kind === 'not' ? checksOnlyStatus(rule.rule) : rule.rules.every(checksOnlyStatus)
}

/** Reports every rule that fails, each at its own line. */
export function verifyRules(rules: readonly Rule[], text: MappedText, context: ActionContext): void {
  const response = withLazyBody(context.response)
  eachPart(rules.entries(), (rule) =>
    atPlace(text.placeOf(rule.offset), () => verifyRule(rule, response, text, context)),
  )
}

function verifyRule(
  rule: Rule,
  response: ParsedResponse,
  source: MappedText,
  { expect, warnAt }: ActionContext,
): void {
  // A failure shows each value before its transforms, because a secret in another letter case would not be masked.
  const received = new Map<string, string | undefined>()
  const valueOf = ({ subject, select, transforms }: Selector): string => {
    if (!received.has(subject)) received.set(subject, select(response))
    return transforms.reduce((text, transform) => transform(text), received.get(subject) ?? '')
  }
  const explain = (): string => {
    const facts = [...received].map(
      ([subject, text]) => `${subject} is ${text === undefined ? 'absent, which counts as ""' : quote(text)}`,
    )
    return `Expected ${describeRule(rule)}${facts.length > 0 ? `, but ${formatList(facts)}` : ''}.`
  }
  const reasons = reasonsToPass(rule, valueOf)
  if (rule.kind === 'check' && rule.check.expected !== undefined && rule.selector.transforms.length === 0)
    expectEqual(expect, valueOf(rule.selector), rule.check.expected, explain)
  else expectThat(expect, reasons !== undefined, explain)

  for (const reason of reasons ?? []) {
    const { selector, offset } = reason.rule
    const trap = findTrap(reason, received.get(selector.subject) === undefined, valueOf(selector), response)
    if (trap) warnAt(source.placeOf(offset).at, ...trap)
  }
}

/**
 * Returns the checks that make a rule pass, or `undefined` if it fails. It short-circuits, so that a check of the
 * status can guard a check of a body that may not be JSON.
 */
function reasonsToPass(
  rule: Rule,
  valueOf: (selector: Selector) => string,
  isNegated = false,
): Reason[] | undefined {
  if (rule.kind === 'check')
    return rule.check.passes(valueOf(rule.selector)) === isNegated ? undefined : [{ rule, isNegated }]
  if (rule.kind === 'not') return reasonsToPass(rule.rule, valueOf, !isNegated)
  const needsAll = (rule.kind === 'and') !== isNegated
  const all: Reason[][] = []
  for (const part of rule.rules) {
    const reasons = reasonsToPass(part, valueOf, isNegated)
    if (needsAll ? !reasons : reasons) return reasons
    all.push(reasons ?? [])
  }
  return needsAll ? all.flat() : undefined
}

/** rest-tests reads an absent value as "", and a comparison with a non-number as false, so these checks pass there. */
function findTrap(
  { rule: { selector, check }, isNegated }: Reason,
  isAbsent: boolean,
  actual: string,
  response: ParsedResponse,
): [code: string, message: string] | undefined {
  const { subject } = selector
  const parent = selector.missingParent(response)
  if (parent !== undefined)
    return [
      'unchecked-path',
      `${parent} is absent, so the check of ${subject} had nothing to look at. Correct the path or, if it may be absent, put "${parent}": {"empty": ""} first in an "or".`,
    ]
  if (isNegated && isAbsent && subject.startsWith('body.'))
    return [
      'unchecked-path',
      `${subject} is absent, so its "not" had nothing to look at. Correct the path or, if it may be absent, put {"empty": ""} first in an "or".`,
    ]
  if (isNegated && check.needsNumber && parseNumeral(actual) === undefined)
    return [
      'not-a-number',
      `${subject} is not a number, so the "not" passed without comparing it. Write the opposite comparison, such as "lte" for "not gt", in an "or" with any other value that is allowed.`,
    ]
  return undefined
}

function describeRule(rule: Rule, isNegated = false, isNested = false): string {
  if (rule.kind === 'check')
    return `${rule.selector.key} ${isNegated ? 'not ' : ''}to ${rule.check.description}`
  if (rule.kind === 'not') return describeRule(rule.rule, !isNegated, isNested)
  const needsAll = (rule.kind === 'and') !== isNegated
  if (rule.rules.length === 0) return needsAll ? 'nothing' : 'one of an empty array of alternatives to pass'
  const parts = rule.rules
    .map((part) => describeRule(part, isNegated, true))
    .join(needsAll ? ' and ' : ' or ')
  return isNested && rule.rules.length > 1 ? `(${parts})` : parts
}

function withLazyBody(response: HttpResponse): ParsedResponse {
  let body: Value | undefined
  return { response, body: () => (body ??= parseBody(response)) }
}

/** Plain objects would lose repeated keys, and reorder numeric keys, which changes the first match. */
function parseBody(response: HttpResponse): Value {
  const text = response.text()
  requireHeapForJson(text, MEMORY_FACTOR)
  try {
    return parseValue(text)
  } catch (error) {
    // This throws too, with the message that every format uses for a body that is not JSON.
    response.json()
    throw error
  }
}

function readSelector(entry: Entry): Selector {
  const [subject = '', ...suffix] = entry.key.split(':')
  const transforms = (suffix.length > 0 ? suffix.join(':').split(',') : []).map((name) => {
    const transform = TRANSFORMS.get(name.trim())
    if (!transform) throw new OffsetError(unknownName('transform', name, TRANSFORMS.keys()), entry)
    return transform
  })
  const [root, ...path] = subject.split('.')
  const missingParent: Selector['missingParent'] = ({ body }) =>
    root === 'body' && path.length > 1 ? findMissingParent(body(), path) : undefined
  return { key: entry.key, subject, select: compileSelect(subject, entry), missingParent, transforms }
}

function compileSelect(subject: string, entry: Entry): Selector['select'] {
  if (subject === 'status') return ({ response }) => String(response.status)
  if (subject === 'body') return ({ response }) => response.text()
  const [root, ...path] = subject.split('.')
  if ((root !== 'body' && root !== 'header') || path.length === 0) {
    const advice = 'Expected "status", "body", "body.<path>", "header.<name>", "and", "or" or "not".'
    throw new OffsetError(`Unknown selector ${quote(subject)}. ${advice}`, entry, 'UNKNOWN_KEY')
  }
  if (path.includes('')) throw new OffsetError(`${quote(subject)} needs a name after each dot.`, entry)
  return root === 'body'
    ? ({ body }) => selectInBody(body(), path)
    : ({ response }) => response.headers.get(path.join('.'))
}

function selectInBody(body: Value, path: readonly string[]): string | undefined {
  const last = path.at(-1) ?? ''
  const parents = path.slice(0, -1).reduce(childrenNamed, [body])
  const [match] = childrenNamed(parents, last)
  if (!match && last === 'size') return String(parents.length)
  const found = match ?? (last === 'first' ? parents[0] : last === 'last' ? parents.at(-1) : undefined)
  return found && (found.kind === 'string' ? found.text : compact(found))
}

/** An array may be empty, and `body.token.size` counts a key, so neither is a missing parent. */
function findMissingParent(body: Value, path: readonly string[]): string | undefined {
  let parents = [body]
  for (const [index, segment] of path.slice(0, path.at(-1) === 'size' ? -2 : -1).entries()) {
    const children = childrenNamed(parents, segment)
    if (children.length === 0)
      return /^(?:\*|\d+)$/.test(segment) || path.slice(0, index).includes('*')
        ? undefined
        : ['body', ...path.slice(0, index + 1)].join('.')
    parents = children
  }
  return undefined
}

function childrenNamed(parents: readonly Value[], segment: string): Value[] {
  return parents.flatMap((parent) => {
    if (parent.kind === 'object')
      return parent.entries.filter(({ key }) => segment === '*' || key === segment).map(({ value }) => value)
    if (parent.kind !== 'array') return []
    if (segment === '*') return parent.items
    return /^\d+$/.test(segment) ? (parent.items[Number(segment)] ?? []) : []
  })
}

/** Trims as Java does: it removes control characters, and keeps a no-break space. */
function trim(text: string): string {
  let [start, end] = [0, text.length]
  while (start < end && text.charAt(start) <= ' ') start++
  while (start < end && text.charAt(end - 1) <= ' ') end--
  return text.slice(start, end)
}

/** A character with no Latin spelling is kept, so that two different strings do not become equal. */
function toAscii(text: string): string {
  return text.replace(/\p{Script=Latin}\p{M}*/gu, (letter) => {
    const plain = letter.normalize('NFKD').replace(/\p{M}/gu, '')
    return SPELLINGS[plain] ?? plain
  })
}
