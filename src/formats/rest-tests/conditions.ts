import { formatList, messageOf, quote, unknownName } from '../kit.ts'
import { type Check, CHECKS } from './checks.ts'
import { readSelector, type Selector } from './selectors.ts'
import { entriesOf, type Entry, listOf, OffsetError, type Value } from './values.ts'

/** Conditions and checks combine in the same three ways, so both become one tree. */
export type Rule = { readonly offset: number } & (
  | { readonly kind: 'and' | 'or'; readonly rules: readonly Rule[] }
  | { readonly kind: 'not'; readonly rule: Rule }
  | { readonly kind: 'check'; readonly selector: Selector; readonly check: Check }
)

const CHECK_NAMES = [...CHECKS.keys(), ...[...CHECKS.keys()].map((name) => `not ${name}`), 'and', 'or', 'not']

export function readCondition(value: Value): Rule {
  const rules = entriesOf(value, 'a condition').map(
    (entry) => readCombination(entry, readCondition) ?? readCheck(entry.value, readSelector(entry)),
  )
  const [only, other] = rules
  return only && !other ? only : { kind: 'and', offset: value.offset, rules }
}

function readCombination({ key, offset, value }: Entry, read: (part: Value) => Rule): Rule | undefined {
  if (key === 'not') return { kind: key, offset, rule: read(value) }
  if (key === 'and' || key === 'or') return { kind: key, offset, rules: listOf(value, quote(key)).map(read) }
  return undefined
}

function readCheck(value: Value, selector: Selector): Rule {
  // The tool's own log adds "result" to each check.
  const entries = entriesOf(value, 'a check, such as {"eq": 1}').filter(({ key }) => key !== 'result')
  const [entry, extra] = entries
  if (!entry) throw new OffsetError('This check is empty. Write one such as {"eq": 1}.', value)
  if (extra) {
    const keys = formatList(entries.map(({ key }) => quote(key)))
    throw new OffsetError(
      `A check has one key, but this has ${keys}. Combine them: {"and": [{…}, {…}]}.`,
      extra,
    )
  }
  return readCombination(entry, (part) => readCheck(part, selector)) ?? readComparison(entry, selector)
}

function readComparison(entry: Entry, selector: Selector): Rule {
  const { key, offset, value } = entry
  const name = key.replace(/^not /, '')
  const read = CHECKS.get(name)
  if (!read) throw new OffsetError(unknownName('check', key, CHECK_NAMES), entry)
  try {
    const rule: Rule = { kind: 'check', offset, selector, check: read(value, key) }
    return name === key ? rule : { kind: 'not', offset, rule }
  } catch (error) {
    throw new OffsetError(messageOf(error), entry)
  }
}

/** The rules that must each hold, so that each can fail on its own line. */
export function requirementsOf(rule: Rule): Rule[] {
  return rule.kind === 'and' ? rule.rules.flatMap(requirementsOf) : [rule]
}

export function isAboutStatus(rule: Rule): boolean {
  if (rule.kind === 'check') return rule.selector.subject === 'status'
  return rule.kind === 'not' ? isAboutStatus(rule.rule) : rule.rules.every(isAboutStatus)
}
