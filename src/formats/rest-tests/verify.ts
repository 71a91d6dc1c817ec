import {
  type ActionContext,
  eachPart,
  type Expect,
  expectEqual,
  expectThat,
  formatList,
  quote,
} from '../kit.ts'
import type { Rule } from './conditions.ts'
import { type MappedText, placed } from './mapped-text.ts'
import { type Answer, answerOf, type Selector } from './selectors.ts'

/** Reports every rule that does not hold, each at its own line. */
export function verify(rules: readonly Rule[], text: MappedText, { response, expect }: ActionContext): void {
  const answer = answerOf(response)
  eachPart(rules.entries(), (rule) =>
    placed(text.placeOf(rule.offset), () => verifyRule(rule, answer, expect)),
  )
}

function verifyRule(rule: Rule, answer: Answer, expect: Expect): void {
  // A report shows the text before its transforms, because a secret in another letter case would not be masked.
  const received = new Map<string, string | undefined>()
  const textOf = ({ subject, select, transforms }: Selector): string => {
    if (!received.has(subject)) received.set(subject, select(answer))
    return transforms.reduce((text, transform) => transform(text), received.get(subject) ?? '')
  }
  const explain = (): string => {
    const facts = [...received].map(
      ([subject, text]) => `${subject} is ${text === undefined ? 'absent, which counts as ""' : quote(text)}`,
    )
    return `Expected ${describe(rule)}${facts.length > 0 ? `, but ${formatList(facts)}` : ''}.`
  }
  if (rule.kind === 'check' && rule.check.expected !== undefined && rule.selector.transforms.length === 0)
    expectEqual(expect, textOf(rule.selector), rule.check.expected, explain)
  else expectThat(expect, holds(rule, textOf), explain)
}

/** Stops once the answer is known, so that a status can guard a path in a body that may not be JSON. */
function holds(rule: Rule, textOf: (selector: Selector) => string): boolean {
  if (rule.kind === 'check') return rule.check.holds(textOf(rule.selector))
  if (rule.kind === 'not') return !holds(rule.rule, textOf)
  const partHolds = (part: Rule): boolean => holds(part, textOf)
  return rule.kind === 'and' ? rule.rules.every(partHolds) : rule.rules.some(partHolds)
}

function describe(rule: Rule, isNegated = false, isNested = false): string {
  if (rule.kind === 'check') return `${rule.selector.written} ${isNegated ? 'not ' : ''}to ${rule.check.wish}`
  if (rule.kind === 'not') return describe(rule.rule, !isNegated, isNested)
  const needsAll = (rule.kind === 'and') !== isNegated
  if (rule.rules.length === 0) return needsAll ? 'nothing' : 'one of an empty list of alternatives to hold'
  const parts = rule.rules.map((part) => describe(part, isNegated, true)).join(needsAll ? ' and ' : ' or ')
  return isNested && rule.rules.length > 1 ? `(${parts})` : parts
}
