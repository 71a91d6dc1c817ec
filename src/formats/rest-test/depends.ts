import {
  type Action,
  action,
  type ActionContext,
  arrayOf,
  didYouMean,
  formatList,
  isContainer,
  itemsOf,
  type Json,
  named,
  type Node,
  oneOf,
  quote,
  ScriptError,
  string,
} from '../kit.ts'
import { optional, wordOf } from './members.ts'
import { type Case, responseOf } from './progress.ts'

export interface EarlierSuite {
  readonly name: string
  readonly cases: readonly Case[]
}

/** What a case counts on. Whether that is enabled is known on loading, and whether it passed only later. */
interface Needs {
  readonly skip: string | undefined
  readonly before: readonly Action<void>[]
}

const CTX_NAME = /\bctx\??(?:\.([\p{L}\d_$]+)|\.?\[\s*(["'])(.*?)\2\s*\])/gu

/** `earlier` is left out for a suite that runs without a plan. */
export function neededSuites(tree: Node, earlier: readonly EarlierSuite[] | undefined): Needs {
  const depends = optional(
    tree,
    'depends',
    named('a suite name, or a list of them', oneOf(string, arrayOf(string))),
  )
  const entries = itemsOf(depends).filter(({ value }) => value !== '')
  if (!earlier)
    return {
      skip: undefined,
      before: entries.length > 0 ? [action(tree, warnOnce(entries.map(wordOf)))] : [],
    }

  let skip: string | undefined
  const before = entries.map((entry) => {
    const name = wordOf(entry)
    const suites = earlier.filter((suite) => suite.name === name)
    const cases = suites.flatMap((suite) => suite.cases).filter((each) => each.skip === undefined)
    if (suites.length > 0 && cases.length === 0)
      skip ??= `it depends on the suite ${quote(name)}, which is skipped`
    return action(entry, (context) => {
      if (suites.length === 0) {
        const hint = didYouMean(
          name,
          earlier.map((suite) => suite.name),
        )
        throw new ScriptError(
          `No suite with the name ${quote(name)} comes before this one in the plan.${hint}`,
        )
      }
      for (const each of cases) responseOf(each, context)
    })
  })
  return { skip, before }
}

/** The earlier cases that these pieces of JavaScript name through `ctx`. */
export function neededCases(code: readonly Node[], earlier: readonly Case[]): Needs {
  const needed = code.flatMap((node) => {
    const names = [...textIn(node.value).matchAll(CTX_NAME)].map(([, dotted, , quoted]) => dotted ?? quoted)
    return earlier
      .filter(({ name }) => name !== undefined && names.includes(name))
      .map((each) => ({ node, each }))
  })
  const skipped = needed.find(({ each }) => each.skip !== undefined)?.each
  return {
    skip: skipped && `it uses the case ${quote(skipped.title)}, which is skipped`,
    before: needed.map(({ node, each }) => action(node, (context) => void responseOf(each, context))),
  }
}

function warnOnce(names: readonly string[]): (context: ActionContext) => void {
  return ({ memory, print }) => {
    if (memory.has(names)) return
    memory.set(names, true)
    print(`Warning: this suite depends on ${formatList(names.map(quote))}, which only a plan runs before it.`)
  }
}

function textIn(value: Json): string {
  return isContainer(value) ? Object.values(value).map(textIn).join('\n') : String(value)
}
