// The variables that stand for parameters which nothing in the document supplies.
import { normalize, singular, variableName } from './names.ts'
import type { Step } from './step.ts'

/** Names that mean something else for each resource, and those that a script binds or is provided with. */
const AMBIGUOUS =
  /^(?:id|uuid|pk|key|name|slug|code|number|type|status|token|password|location|case|value|body|parameter|item|baseurl|(?:response|request)(?:body|status|headers|time))$/

export interface Variable {
  readonly name: string
  /** How many operations need it. */
  readonly uses: number
  /** How many operations still wait for a variable, once this one and those before it are set. */
  readonly waiting: number
}

/** Makes the step wait for a variable, and returns its name. A parameter has the same one in every script. */
export function userVariable(step: Step, parameter: string, noun?: string): string {
  const [before = ''] = step.operation.path.split(`{${parameter}}`)
  const owner = noun ?? singular(before.split('/').findLast((each) => each && !each.includes('{')) ?? 'api')
  const name = variableName(AMBIGUOUS.test(normalize(parameter)) ? `${owner} ${parameter}` : parameter)
  step.variables.add(name)
  return name
}

/** Takes the variables that each operation needs. Each next one brings the most operations closest to running. */
export function rankVariables(needs: readonly (readonly string[])[]): Variable[] {
  const ranked: Variable[] = []
  let waiting = needs.filter(({ length }) => length > 0)
  while (waiting.length > 0) {
    const scores = new Map<string, number>()
    for (const names of waiting)
      for (const name of names) scores.set(name, (scores.get(name) ?? 0) + 1 / names.length)
    const [name] = [...scores].reduce((best, each) => (each[1] > best[1] ? each : best))
    const uses = waiting.filter((names) => names.includes(name)).length
    waiting = waiting.map((names) => names.filter((each) => each !== name)).filter(({ length }) => length > 0)
    ranked.push({ name, uses, waiting: waiting.length })
  }
  return ranked
}
