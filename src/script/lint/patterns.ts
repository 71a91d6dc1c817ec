// Warnings about patterns that hold without checking what their author meant.
import { formatPath, isContainer, isObject, type Json, memberOf, type Path } from '../../core/json/value.ts'
import { hasTest, type Pattern, usesTest } from '../../core/match/pattern.ts'
import type { StepContext } from '../../core/plugin.ts'
import { describeValue, quote } from '../../core/wording.ts'

/** Takes a path inside the pattern. */
type Warn = StepContext['warn']

export function expectsAbsence(pattern: Pattern): boolean {
  return hasTest(pattern, '$absent') && memberOf(pattern.shown, '$absent') === true
}

export function warnOfMissingParent(path: string, reason: string, warn: Warn): void {
  warn(
    'absent-parent',
    `${path} selects nothing because its parent is missing: ${reason} Correct the path, or check the parent itself. If the parent is optional, test the rest of the path in a filter.`,
  )
}

/** One node gives its text and several give an array, so a pattern can mean one thing today and another tomorrow. */
export function warnOfNodeCount(path: string, pattern: Pattern, count: number, warn: Warn): void {
  const steps = path.replace(/'[^']*'|"[^"]*"/g, '')
  const isSearch =
    /\/\/|descendant(?:-or-self)?::/.test(steps) && !/\[\s*(?:\d+|last\(\))\s*\]\s*$/.test(steps)
  if (count === 1 && isSearch && usesTest(pattern, '$length', '$contains') && !usesTest(pattern, '$each')) {
    warn(
      'xpath-one-node',
      `${path} selects one node, so $length and $contains check its text, not an array of nodes. Write count(${path}) or ${path}[. = 'value'] to check the nodes, or (${path})[1] to check the text.`,
    )
  }
  const banned = hasTest(pattern, '$not') ? memberOf(pattern.shown, '$not') : undefined
  if (count > 1 && banned !== undefined && !isContainer(banned)) {
    warn(
      'not-wrong-type',
      `${path} selects ${count} nodes, and an array never equals one value. Write {"$each": {"$not": …}} to check each node.`,
    )
  }
}

const APPLIES_TO: Readonly<Record<string, (value: Json) => boolean>> = {
  $regex: (value) => typeof value === 'string',
  $contains: (value) => typeof value === 'string' || Array.isArray(value),
  $length: (value) => typeof value === 'string' || isContainer(value),
  $each: Array.isArray,
}

/** Follows a pattern through the value that it is matched with, as far as each part has one counterpart. */
export function warnOfEmptyChecks(pattern: Pattern, value: Json | undefined, warn: Warn): void {
  const visit = (part: Pattern, actual: Json | undefined, path: Path, isNegated: boolean): void => {
    if (actual === undefined || actual === null) return
    if (part.kind === 'object' && isObject(actual)) {
      for (const [key, member] of part.members) {
        const found = memberOf(actual, key)
        if (found === undefined && expectsAbsence(member)) warnOfDottedKey(key, actual, [...path, key], warn)
        visit(member, found, [...path, key], isNegated)
      }
    } else if (part.kind === 'list' && part.mode === 'ordered' && Array.isArray(actual)) {
      part.items.forEach((item, index) => visit(item, actual[index], [...path, index], isNegated))
    } else if (part.kind === 'tests') {
      for (const { name, negated, element } of part.tests) {
        const inner = [...path, name]
        if (negated) visit(negated, actual, inner, !isNegated)
        if (element && Array.isArray(actual))
          for (const each of actual) visit(element, each, inner, isNegated)
        if (isNegated && APPLIES_TO[name]?.(actual) === false && !hasTest(part, '$type')) {
          warn(
            'not-wrong-type',
            `${name} never matches ${describeValue(actual)}, so the $not around it checks nothing. Use $each for elements or $absent for a property, or put $type beside ${name} if any type may come.`,
            inner,
          )
        }
      }
    }
  }
  visit(pattern, value, [], false)
}

/** Keys such as `@odata.nextLink` are common, so this warns only if the key would work as a path. */
function warnOfDottedKey(key: string, object: Json, path: Path, warn: Warn): void {
  const first = /^([^.[]+)[.[]/.exec(key)?.[1]
  if (first === undefined || !isContainer(memberOf(object, first))) return
  warn(
    'absent-dotted-key',
    `${quote(key)} is one key here, not a path into ${quote(first)}. Nest the objects, or use "jsonPath" with ${formatPath([key])} for a key that is spelled this way.`,
    path,
  )
}
