import { isName, lonePlaceholder, parsePlaceholders } from '../expression/placeholders.ts'
import type { Variables } from '../expression/variables.ts'
import { isNode, type Step } from '../script/plan.ts'
import { stringifyJson } from '../source/json-text.ts'
import { isContainer } from '../source/json.ts'
import { didYouMean } from '../source/suggestions.ts'
import { quote } from '../source/wording.ts'

/** Things in a step that are valid, but seldom what was meant. They are mentioned only when its status is wrong. */
export function hintsFor({ call, status, assertions }: Step, variables: Variables): string[] {
  if (call?.computed) return []
  const hints: string[] = []
  const isImplied = status.filter(isNode).some(({ members }) => members?.get('status')?.keyAt === undefined)
  if (
    isImplied &&
    assertions.filter(isNode).some(({ value }) => /\b(?:status|responseStatus)\b/.test(stringifyJson(value)))
  ) {
    hints.push(
      'A call must answer 2xx unless it has a status assertion, such as {"status": 404}. An expression is not one.',
    )
  }

  const foreign = /\{\{([\w.]+)\}\}|\$\{([\w.]+)\}/.exec(stringifyJson(call?.body?.value ?? null))
  if (foreign)
    hints.push(
      `In ${foreign[0]}, only {${foreign[1] ?? foreign[2]}} is a placeholder. The rest was sent as text.`,
    )

  const body = call?.body?.value
  if (typeof body !== 'string') return hints
  const placeholder = lonePlaceholder(parsePlaceholders(body))
  if (placeholder?.kind === 'variable' && isContainer(variables.lookUp(placeholder.name))) {
    hints.push(`The body was sent as plain text. To send it as JSON, write "{@${placeholder.name}@}".`)
  } else if (isName(body) && variables.lookUp(body) === undefined) {
    hints.push(
      `The body ${quote(body)} was sent as text, since no such variable is bound.${didYouMean(body, variables.names())}`,
    )
  }
  return hints
}
